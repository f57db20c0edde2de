package protocol_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

type params struct {
	Window int           `param:"window" unit:"packets" min:"1" max:"64" help:"packets in flight"`
	Gain   float64       `param:"gain" help:"step size"`
	XOR    bool          `param:"xor" help:"mix packets"`
	Order  string        `param:"order" choices:"etx,eotx" help:"ranking"`
	Wait   time.Duration `param:"wait" help:"timeout"`
}

type built struct {
	protocol.Protocol
	params
}

var algorithm = protocol.Define(protocol.Algorithm{Name: "mine"}, params{8, 0.5, false, "etx", time.Second},
	func(p params, _ *protocol.Env) protocol.Protocol { return built{params: p} })

func TestValuesReachTheProtocolAndRoundTrip(t *testing.T) {
	configured, err := algorithm.Configure(map[string]any{"window": 16.0, "gain": uint64(2), "xor": true, "wait": "1.5ms"})
	if err != nil {
		t.Fatal(err)
	}
	again, err := algorithm.Configure(configured.Values())
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []*protocol.Configured{configured, again} {
		if got, want := c.New(nil).(built).params, (params{16, 2, true, "etx", 1500 * time.Microsecond}); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestBadValuesSayWhatIsWanted(t *testing.T) {
	for _, c := range []struct {
		name    string
		value   any
		message string
	}{
		{"windw", 1, `algorithm mine has no parameter "windw"; did you mean "window"?`},
		{"window", 0, "window is 0, but must be between 1 and 64"},
		{"window", uint64(math.MaxUint64), "window is 18446744073709551615, but must be between 1 and 64"},
		{"window", 1.5, "window is 1.5, but must be a whole number"},
		{"window", "8", `window is the text "8", but must be a number; remove the quotes`},
		{"window", nil, "window is empty, but must be a number"},
		{"gain", math.NaN(), `gain is "NaN", but must be a number`},
		{"xor", "yes", `xor is "yes", but must be true or false`},
		{"order", 3, `unknown order "3"; choose from etx, eotx`},
		{"wait", 100, "wait is 100, which has no unit; write 100s for seconds or 100ms for milliseconds"},
		{"wait", "25h", "wait is 25h, but the limit is 24 hours"},
	} {
		var got *protocol.ParameterError
		_, err := algorithm.Configure(map[string]any{c.name: c.value})
		if !errors.As(err, &got) || !reflect.DeepEqual(*got, protocol.ParameterError{Name: c.name, Message: c.message}) {
			t.Errorf("got %v, want %s", err, c.message)
		}
	}
}

func TestAnEmptyTextMayBeADefault(t *testing.T) {
	type named struct {
		Gateway string `param:"gateway"`
	}
	configured, err := protocol.Define(protocol.Algorithm{}, named{}, nil).Configure(map[string]any{"gateway": ""})
	if err != nil || configured.Values()["gateway"] != "" {
		t.Errorf("got %v, %v", configured, err)
	}
}

func FuzzConfigure(f *testing.F) {
	f.Add(`{"window": 1e1, "gain": -1e300, "xor": true, "order": "eotx", "wait": "90s"}`)
	f.Add(`{"window": [1], "order": {}, "wait": null}`)
	f.Fuzz(func(t *testing.T, text string) {
		var values map[string]any
		_ = json.Unmarshal([]byte(text), &values) // a part of it will do
		first, err := algorithm.Configure(values)
		if err != nil {
			return
		}
		if again, err := algorithm.Configure(first.Values()); err != nil || !maps.Equal(again.Values(), first.Values()) {
			t.Errorf("%v did not come back: %v", first.Values(), err)
		}
	})
}

func TestMistakesOfAuthorsPanicAtStartUp(t *testing.T) {
	type untagged struct{ Window int }
	type wide struct {
		Window int `param:"window" max:"8" tune:"1,9"`
	}
	type backwards struct {
		Wait time.Duration `param:"wait" tune:"1s,5ms"`
	}
	for name, mistake := range map[string]func(){
		"wide search": func() { protocol.Define(protocol.Algorithm{}, wide{}, nil) },
		"backwards":   func() { protocol.Define(protocol.Algorithm{}, backwards{}, nil) },
		"no tag":      func() { protocol.Define(protocol.Algorithm{}, untagged{}, nil) },
		"bad default": func() { protocol.Define(protocol.Algorithm{}, params{Order: "etx"}, nil) },
		"not defined": func() { protocol.Register(protocol.Algorithm{Name: "bare"}) },
		"same name":   func() { protocol.Register(algorithm); protocol.Register(algorithm) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			mistake()
		})
	}
}

func ExampleDefine() {
	type params struct {
		Copies int `param:"copies" min:"1" max:"8" help:"how often each packet is repeated"`
	}
	flood := protocol.Define(protocol.Algorithm{Name: "flood", Summary: "every node repeats every packet"},
		params{Copies: 2},
		func(params, *protocol.Env) protocol.Protocol { return nil /* the node's state machine */ })

	_, err := flood.Configure(map[string]any{"copies": 20})
	fmt.Println(err)
	// Output: copies is 20, but must be between 1 and 8
}
