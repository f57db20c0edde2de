package link

// Ring is a FIFO that reuses its elements, and so the buffers inside them. It grows as needed. The zero value is empty.
type Ring[T any] struct {
	slots       []T // a power of two of them
	head, count int
}

// Len returns the number of elements.
func (r *Ring[T]) Len() int { return r.count }

// At returns the i-th oldest element, valid until the next Push.
func (r *Ring[T]) At(i int) *T { return &r.slots[(r.head+i)&(len(r.slots)-1)] }

// Push adds an element for the caller to fill. It may hold an old value.
func (r *Ring[T]) Push() *T {
	if r.count == len(r.slots) {
		grown := make([]T, max(16, 2*r.count))
		for i := range r.count {
			grown[i] = *r.At(i)
		}
		r.slots, r.head = grown, 0
	}
	r.count++
	return r.At(r.count - 1)
}

// Pop removes the oldest element.
func (r *Ring[T]) Pop() {
	r.head = (r.head + 1) & (len(r.slots) - 1)
	r.count--
}
