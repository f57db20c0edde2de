// Package sandbox runs a copy of this program as the first process of new user, network, mount and PID
// namespaces, and has it start one other program there. The copy ends when its parent does, however that
// dies, and the kernel then removes all that was made inside. It needs no privilege, and works only on Linux.
package sandbox
