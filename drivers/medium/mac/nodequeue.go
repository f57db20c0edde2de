package mac

import "github.com/overhear-testbed/overhear/mesh"

// nodeQueue is a FIFO that holds each node at most once.
type nodeQueue struct {
	ring        []mesh.NodeID
	queued      []bool
	head, count int
}

func newNodeQueue(nodes int) nodeQueue {
	return nodeQueue{ring: make([]mesh.NodeID, nodes), queued: make([]bool, nodes)}
}

func (q *nodeQueue) push(node mesh.NodeID) {
	if q.queued[node] {
		return
	}
	q.queued[node] = true
	q.ring[(q.head+q.count)%len(q.ring)] = node
	q.count++
}

func (q *nodeQueue) pop() (mesh.NodeID, bool) {
	if q.count == 0 {
		return mesh.NoNode, false
	}
	node := q.ring[q.head]
	q.head = (q.head + 1) % len(q.ring)
	q.count--
	q.queued[node] = false
	return node, true
}
