package nic

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/mdlayher/netlink"
	"github.com/mdlayher/netlink/nlenc"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
)

var (
	ownAddress = [6]byte{0x00, 0xc0, 0xca, 0, 0, 1}
	neighbour  = [6]byte{2, 0, 0, 0, 0, 9}
)

// scriptedSocket captures a list of frames, and answers every write alike.
type scriptedSocket struct {
	captures [][]byte
	writeErr error
}

func (s *scriptedSocket) read() (frame []byte, err error) {
	if len(s.captures) == 0 {
		return nil, io.EOF
	}
	frame, s.captures = s.captures[0], s.captures[1:]
	return frame, nil
}
func (s *scriptedSocket) setDeadline(time.Time)   {}
func (s *scriptedSocket) write([]byte) error      { return s.writeErr }
func (s *scriptedSocket) dropped() (int64, error) { return 0, nil }
func (s *scriptedSocket) Close() error            { return nil }

func (k *fakeKernel) port(s socket) *port {
	p, err := newPort(&lease{machine: k.machine, radio: k.radioAt(1), frequencyMHz: 2412}, s, drivers.Settings{PHY: drivers.PHY11b, RateMbps: 1})
	if err != nil {
		k.t.Fatal(err)
	}
	return p
}

// mpdu is one of our frames, without radiotap or FCS.
func mpdu(sender [6]byte, body string) []byte {
	frame := dot11.AppendFrame(nil, sender, drivers.PHY11b, drivers.Rx{}, []byte(body))
	return frame[frame[2]:]
}

func TestReadSortsWhatItCaptures(t *testing.T) {
	const hasFCS, badFCS = 0x10, 0x40
	heard := func(flags byte, frame []byte) []byte { return append([]byte{0, 0, 9, 0, 2, 0, 0, 0, flags}, frame...) }
	echoed := func(frame []byte) []byte { return append([]byte{0, 0, 10, 0, 0, 0x80, 0, 0, 0, 0}, frame...) }
	withFCS := func(frame []byte) []byte { return binary.LittleEndian.AppendUint32(frame, crc32.ChecksumIEEE(frame)) }
	p := newFakeKernel(t).port(&scriptedSocket{captures: [][]byte{
		heard(hasFCS, withFCS(mpdu(neighbour, "intact"))),
		heard(hasFCS|badFCS, mpdu(neighbour, "damaged....")),
		heard(badFCS, mpdu(neighbour, "damaged")),
		heard(hasFCS, mpdu(neighbour, "has no FCS after all")),
		heard(0, withFCS(mpdu(neighbour, "has an FCS after all"))),
		{0, 0, 8, 0, 0, 0, 0, 0x80},
		heard(0, mpdu(ownAddress, "looped back")),
		echoed(mpdu(neighbour, "injected by another program")),
		echoed(mpdu(ownAddress, "sent")),
	}})
	var got []string
	for e := new(drivers.Event); p.Read(e) == nil; {
		if e.Echo {
			got = append(got, "echo")
		}
		got = append(got, string(e.Frame))
	}
	if want := []string{"intact", "has no FCS after all", "has an FCS after all", "echo", "sent"}; !slices.Equal(got, want) {
		t.Errorf("read %q", got)
	}
	if bad, malformed := p.badFCS.Load(), p.malformed.Load(); bad != 2 || malformed != 1 {
		t.Errorf("%d with a bad FCS, %d malformed", bad, malformed)
	}
}

func TestSendSurvivesAFullQueueAndBadFrames(t *testing.T) {
	s := new(scriptedSocket)
	p := newFakeKernel(t).port(s)
	for _, s.writeErr = range []error{unix.ENOBUFS, unix.EAGAIN} {
		if err := p.Send(nil, 0); !errors.Is(err, drivers.ErrBusy) {
			t.Errorf("%v became %v", s.writeErr, err)
		}
	}
	s.writeErr = unix.EMSGSIZE
	wantError(t, p.Send(make([]byte, 2290), 0), "smaller packets")
	s.writeErr = nil
	wantError(t, p.Send(make([]byte, drivers.MaxFrameBytes+1), 0), "at most 2296 bytes")
	wantError(t, p.Send(nil, 54), "no rate of 54")
	if err := p.Send(nil, 11); err != nil {
		t.Error(err)
	}
}

func TestSurveyCountsOurChannelSinceOpening(t *testing.T) {
	k := newFakeKernel(t)
	count := func(observedMS, busyMS uint64) {
		entry := func(mhz uint32, observedMS, busyMS uint64) []byte {
			return message(nest(unix.NL80211_ATTR_SURVEY_INFO, number(unix.NL80211_SURVEY_INFO_FREQUENCY, mhz),
				netlink.Attribute{Type: unix.NL80211_SURVEY_INFO_TIME, Data: nlenc.Uint64Bytes(observedMS)},
				netlink.Attribute{Type: unix.NL80211_SURVEY_INFO_TIME_BUSY, Data: nlenc.Uint64Bytes(busyMS)}))
		}
		k.replies[unix.NL80211_CMD_GET_SURVEY] = [][]byte{entry(2412, observedMS, busyMS), entry(2417, 99999, 99999)}
	}
	count(5000, 4000)
	p := k.port(new(scriptedSocket))
	for _, step := range []struct {
		observedMS, busyMS     uint64
		errno                  unix.Errno
		wantObserved, wantBusy time.Duration
	}{
		{6000, 4250, 0, 1000, 250},
		{7000, 4500, unix.EOPNOTSUPP, 1000, 250},
		{8000, 4750, 0, 3000, 750},
		{100, 10, 0, 3000, 750}, // the radio has reset its counters
		{600, 110, 0, 3500, 850},
	} {
		count(step.observedMS, step.busyMS)
		k.errors[unix.NL80211_CMD_GET_SURVEY] = step.errno
		if p.addSurvey(); p.survey.Load().Observed != step.wantObserved*time.Millisecond || p.survey.Load().Busy != step.wantBusy*time.Millisecond {
			t.Errorf("at %d ms: %+v", step.observedMS, p.survey.Load())
		}
	}
}

func TestFilterPassesOnlyOurFrames(t *testing.T) {
	filter, err := bpf.NewVM(ourFrames)
	if err != nil {
		t.Fatal(err)
	}
	for _, radiotapBytes := range []int{8, 37, 300} {
		frame := slices.Concat([]byte{0, 0, byte(radiotapBytes), byte(radiotapBytes >> 8)}, make([]byte, radiotapBytes-4), mpdu(neighbour, "hello"))
		passes := func(frame []byte) bool {
			n, err := filter.Run(frame)
			return err == nil && n >= len(frame)
		}
		if !passes(frame) || passes(frame[:radiotapBytes+30]) {
			t.Errorf("behind %d bytes, the filter drops our frame or passes half of it", radiotapBytes)
		}
		for _, at := range []int{0, 24, 25, 26, 27, 28, 29, 30, 31} {
			foreign := bytes.Clone(frame)
			if foreign[radiotapBytes+at] ^= 0x88; passes(foreign) {
				t.Errorf("the filter ignores byte %d", at)
			}
		}
	}
}
