// Package tutorial has only a test, which builds and runs the files of docs/tutorial.md,
// and those of the page as it was released: a module that a user wrote from that must keep working.
package tutorial
