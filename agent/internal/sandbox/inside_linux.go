package sandbox

import (
	"encoding/json"
	"fmt"
	"os"
	"runtime"
)

var handlers = map[string]func(json.RawMessage) (any, []*os.File, error){}

// Handle says what the inside does for an Op. Call it before [Serve]. The files that it returns go to the outside.
func (op Op[Request, Reply]) Handle(handler func(Request) (Reply, []*os.File, error)) {
	handlers[string(op)] = func(body json.RawMessage) (any, []*os.File, error) {
		var request Request
		if err := json.Unmarshal(body, &request); err != nil {
			return nil, nil, err
		}
		return handler(request)
	}
}

// Serve returns at once, unless this process is the inside of a sandbox. Then it never does.
func Serve() {
	if os.Args[0] != processName {
		return
	}
	runtime.LockOSThread() // a program inherits the rights of the thread that starts it
	handleProgram()
	const firstExtraFile = 3
	outside, err := newConn(os.NewFile(firstExtraFile, processName))
	for err == nil {
		var request message
		if request, _, err = outside.receive(); err == nil {
			err = outside.send(answer(request))
		}
	}
	quit(err)
}

func answer(request message) (m message, files []*os.File) {
	reply, files, err := handlers[request.Op](request.Body)
	if err == nil {
		m.Body, err = json.Marshal(reply)
	}
	if err != nil {
		m.Error = err.Error()
	}
	return m, files
}

// quit takes every other process of the sandbox with it.
func quit(why any) {
	fmt.Fprintf(os.Stderr, "\n[%v]\n", why)
	os.Exit(1)
}
