package frame

import (
	"bytes"
	"slices"
	"testing"
	"time"
)

func TestAReceiptOnTheAir(t *testing.T) {
	sealed := append(make([]byte, HeaderBytes), "body"...)
	Seal(sealed, Header{Sender: 3, Seq: 9})
	marks := Marks{true, true, Receipt{ID: 0xabcdef, At: ReceiptPeriod + 0x010203*8*time.Microsecond}}
	marked := Mark(slices.Clone(sealed), marks)
	if marked[0] != 0xc1 || len(marked) != len(sealed)+receiptBytes || !bytes.HasPrefix(marked[len(sealed):], []byte{0xab, 0xcd, 0xef, 1, 2, 3}) {
		t.Errorf("got %x", marked)
	}
	for bit := range 8 * receiptBytes {
		damaged := slices.Clone(marked)
		damaged[len(sealed)+bit/8] ^= 1 << (bit % 8)
		if got, m := Unmark(damaged); m.HasReceipt || !bytes.Equal(got, sealed) {
			t.Errorf("with bit %d of the receipt damaged: %x, %+v", bit, got, m)
		}
	}
	marks.At -= ReceiptPeriod
	if got, m := Unmark(marked); m != marks || !bytes.Equal(got, sealed) {
		t.Errorf("got %x, %+v", got, m)
	}
}

func FuzzUnmark(f *testing.F) {
	f.Add(Mark(append([]byte{version}, make([]byte, 20)...), Marks{true, true, Receipt{1, time.Second}}))
	f.Fuzz(func(t *testing.T, heard []byte) {
		if sealed, m := Unmark(slices.Clone(heard)); m.HasReceipt && !bytes.Equal(Mark(sealed, m), heard) {
			t.Errorf("%x was read as %x and %+v", heard, sealed, m)
		}
	})
}
