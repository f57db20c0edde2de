// Package alarm is a timer for the time scale of frames. Go's own timers are up
// to a millisecond late in an idle process, which is as long as a frame takes.
package alarm

import "time"

// longest is the most that an alarm waits: callers must expect it to go off early.
const longest = time.Hour
