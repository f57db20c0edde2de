package link

import "encoding/binary"

// BitmapFrames is the number of a sender's frames that a [Bitmap] covers.
const BitmapFrames = 128

// Bitmap has a bit for each of a sender's last frames. The newest has the age 0.
type Bitmap [2]uint64

// Has reports a frame's bit, which is unset at any age that is not covered.
func (b *Bitmap) Has(age int) bool { return uint(age) < BitmapFrames && b[age/64]>>(age%64)&1 == 1 }

// Set sets a frame's bit, if its age is covered.
func (b *Bitmap) Set(age int) {
	if uint(age) < BitmapFrames {
		b[age/64] |= 1 << (age % 64)
	}
}

// Aged returns the bitmap after so many more frames.
func (b Bitmap) Aged(frames uint16) Bitmap {
	if frames >= 64 {
		return Bitmap{0, b[0] << (frames - 64)}
	}
	return Bitmap{b[0] << frames, b[1]<<frames | b[0]>>(64-frames)}
}

// Or returns the frames of either bitmap.
func (b Bitmap) Or(other Bitmap) Bitmap { return Bitmap{b[0] | other[0], b[1] | other[1]} }

// Put writes as many of the newest frames as fit.
func (b Bitmap) Put(dst []byte) {
	var all [BitmapFrames / 8]byte
	binary.LittleEndian.PutUint64(all[:], b[0])
	binary.LittleEndian.PutUint64(all[8:], b[1])
	copy(dst, all[:])
}

// BitmapOf reads what Put wrote.
func BitmapOf(src []byte) Bitmap {
	var all [BitmapFrames / 8]byte
	copy(all[:], src)
	return Bitmap{binary.LittleEndian.Uint64(all[:]), binary.LittleEndian.Uint64(all[8:])}
}
