package yamlfile

import (
	"github.com/goccy/go-yaml/token"

	"github.com/overhear-testbed/overhear/internal/document"
)

// Limits of a document.
const (
	MaxBytes = 1 << 20
	// maxAliased bounds the values that all aliases together stand for.
	maxAliased = 100_000

	maxDepth     = 16
	maxKeys      = 256 // of one mapping
	maxKeyBytes  = 128
	maxTextBytes = 4096
	maxTokens    = 100_000
	maxMarks     = 16 // that begin or end a document
)

// checkLimits runs before the parser, whose time or memory grows with the
// square of each thing that is counted here.
func (b *builder) checkLimits(tokens token.Tokens) error {
	var nest nesting
	var previous *token.Token
	marks, ended := 0, false
	if len(tokens) > maxTokens {
		return b.position(tokens[maxTokens]).Errorf("the file has more than %d keys, values and marks between them, which is the limit", maxTokens)
	}
	for _, t := range tokens {
		switch t.Type {
		case token.CommentType:
			continue
		case token.DocumentHeaderType, token.DocumentEndType:
			if marks++; marks > maxMarks {
				return secondDocument(b.position(t))
			}
			ended = len(nest.blocks) > 0
			continue
		}
		keys := nest.enter(t, previous)
		switch at := b.position(t); {
		case ended:
			return secondDocument(at)
		case len(nest.blocks)+len(nest.flows) > maxDepth:
			return at.Errorf("values are nested more than %d deep, which is the limit", maxDepth)
		case keys > maxKeys:
			return at.Errorf("a mapping has more than %d keys, which is the limit", maxKeys)
		case t.Type == token.MappingValueType && previous != nil && len(previous.Value) > maxKeyBytes:
			return b.position(previous).Errorf("a key is longer than %d bytes, which is the limit", maxKeyBytes)
		case len(t.Value) > maxTextBytes:
			return at.Errorf("a value is longer than %d bytes, which is the limit", maxTextBytes)
		}
		previous = t
	}
	return nil
}

func secondDocument(at document.Position) error {
	return at.Errorf("a second YAML document begins here; give each its own file")
}

// nesting follows the collections that are open: those made by indentation,
// and inside them those made by brackets.
type nesting struct {
	blocks, flows []collection
}

type collection struct {
	column, keys int
}

// enter takes the next token. If that adds a key to a mapping, it returns how many it has.
func (n *nesting) enter(t, previous *token.Token) int {
	switch t.Type {
	case token.SequenceStartType, token.MappingStartType:
		n.flows = append(n.flows, collection{})
	case token.SequenceEndType, token.MappingEndType:
		n.flows = n.flows[:max(0, len(n.flows)-1)]
	case token.SequenceEntryType:
		n.block(t.Position.Column)
	case token.MappingKeyType:
		return n.key(t)
	case token.MappingValueType:
		if previous != nil {
			return n.key(previous)
		}
	}
	return 0
}

func (n *nesting) key(t *token.Token) int {
	var open *collection
	if len(n.flows) > 0 {
		open = &n.flows[len(n.flows)-1]
	} else {
		open = n.block(t.Position.Column)
	}
	open.keys++
	return open.keys
}

func (n *nesting) block(column int) *collection {
	for len(n.blocks) > 0 && n.blocks[len(n.blocks)-1].column > column {
		n.blocks = n.blocks[:len(n.blocks)-1]
	}
	if len(n.blocks) == 0 || n.blocks[len(n.blocks)-1].column < column {
		n.blocks = append(n.blocks, collection{column: column})
	}
	return &n.blocks[len(n.blocks)-1]
}
