package vm

import (
	"bufio"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
)

// ExitError is the status of a script that failed.
type ExitError int

func (e ExitError) Error() string { return fmt.Sprintf("exit status %d", int(e)) }

var errStopped = errors.New("the guest has stopped")

// shell talks to the loop at the end of the guest's init. A request is the line
// "ID SCRIPT" and its reply "ID STATUS OUTPUT", with script and output in base64.
type shell struct {
	port io.ReadWriter
	// ready is closed at the guest's first line, and ended after its last.
	ready, ended chan struct{}

	writing sync.Mutex
	mu      sync.Mutex
	lastID  int
	waiting map[int]chan reply
}

type reply struct {
	id, status int
	output     string
}

func newShell(port io.ReadWriter) *shell {
	return &shell{port: port, ready: make(chan struct{}), ended: make(chan struct{}), waiting: map[int]chan reply{}}
}

// listen hands out replies until the port is closed.
func (s *shell) listen() {
	defer close(s.ended)
	lines := bufio.NewReader(s.port)
	if _, err := lines.ReadString('\n'); err != nil {
		return
	}
	close(s.ready)
	for {
		line, err := lines.ReadString('\n')
		if err != nil {
			return
		}
		if r, ok := parseReply(line); ok {
			s.mu.Lock()
			if waiter := s.waiting[r.id]; waiter != nil {
				waiter <- r
				delete(s.waiting, r.id)
			}
			s.mu.Unlock()
		}
	}
}

func parseReply(line string) (r reply, ok bool) {
	words := append(strings.Fields(line), "", "", "")
	if _, err := fmt.Sscan(words[0]+" "+words[1], &r.id, &r.status); err != nil {
		return r, false
	}
	output, err := base64.StdEncoding.DecodeString(words[2])
	r.output = string(output)
	return r, err == nil
}

func (s *shell) run(ctx context.Context, script string) (string, error) {
	replied := make(chan reply, 1)
	s.mu.Lock()
	s.lastID++
	id := s.lastID
	s.waiting[id] = replied
	s.mu.Unlock()

	s.writing.Lock()
	_, err := fmt.Fprintln(s.port, id, base64.StdEncoding.EncodeToString([]byte(script)))
	s.writing.Unlock()
	if err != nil {
		return "", errStopped
	}
	select {
	case r := <-replied:
		if r.status != 0 {
			return r.output, ExitError(r.status)
		}
		return r.output, nil
	case <-s.ended:
		return "", errStopped
	case <-ctx.Done():
		return "", ctx.Err()
	}
}
