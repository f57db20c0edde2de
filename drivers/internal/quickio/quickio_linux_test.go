package quickio

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestMoreThanAPipeHoldsArrivesWholeAndEnds(t *testing.T) {
	from, to, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	reader, _ := Wrap(from)
	writer, _ := Wrap(to)
	sent := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	go func() { _, _ = writer.Write(sent); _ = to.Close() }()
	if got, err := io.ReadAll(reader); err != nil || !bytes.Equal(got, sent) {
		t.Errorf("%d bytes arrived: %v", len(got), err)
	}
	_ = from.Close()
	if _, err := reader.Read(sent); err == nil {
		t.Error("a closed file was read")
	}
}

func socketPair(t *testing.T, kind int) (ends [2]*Socket) {
	fds, err := unix.Socketpair(unix.AF_UNIX, kind|unix.SOCK_NONBLOCK, 0)
	for i := 0; i < len(ends) && err == nil; i++ {
		ends[i], err = TakeOver(os.NewFile(uintptr(fds[i]), "socket"))
		t.Cleanup(func() { _ = ends[i].Close() })
	}
	if err != nil {
		t.Fatal(err)
	}
	return ends
}

func TestMoreThanASocketHoldsArrivesWholeAndEnds(t *testing.T) {
	ends, sent := socketPair(t, unix.SOCK_STREAM), make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	go func() { _, _ = ends[0].Write(sent); _ = ends[0].Close() }()
	if got, err := io.ReadAll(ends[1]); err != nil || !bytes.Equal(got, sent) {
		t.Errorf("%d bytes arrived: %v", len(got), err)
	}
}

func TestDatagramsKeepTheirOrderAndLengthAcrossBatches(t *testing.T) {
	const datagrams = 10 * batchDatagrams
	ends := socketPair(t, unix.SOCK_SEQPACKET)
	go func() {
		for n := 1; n <= datagrams; n++ {
			_, _ = ends[0].Write(bytes.Repeat([]byte{byte(n)}, n))
		}
	}()
	for n := 1; n <= datagrams; n++ {
		if got, err := ends[1].Receive(); err != nil || !bytes.Equal(got, bytes.Repeat([]byte{byte(n)}, n)) {
			t.Fatalf("datagram %d is %x: %v", n, got, err)
		}
	}
	time.AfterFunc(10*time.Millisecond, func() { _ = ends[1].Close() })
	if _, err := ends[1].Receive(); err == nil {
		t.Error("closing did not end the wait")
	}
}
