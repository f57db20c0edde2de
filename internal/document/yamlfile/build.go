package yamlfile

import (
	"maps"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"

	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/show"
)

// builder turns the library's syntax tree into nodes.
type builder struct {
	file    string
	anchors map[string]*document.Node
	aliased int
}

func (b *builder) build(syntax ast.Node) (*document.Node, error) {
	at := b.position(syntax.GetToken())
	switch syntax := syntax.(type) {
	case *ast.MappingNode:
		if !syntax.IsFlowStyle && len(syntax.Values) > 0 {
			at = b.position(syntax.Values[0].Key.GetToken())
		}
		return b.mapping(at, syntax.Values)
	case *ast.MappingValueNode:
		return b.mapping(b.position(syntax.Key.GetToken()), []*ast.MappingValueNode{syntax})
	case *ast.MappingKeyNode:
		return b.build(syntax.Value)
	case *ast.SequenceNode:
		return b.list(at, syntax.Values)
	case *ast.AnchorNode:
		node, err := b.build(syntax.Value)
		b.anchors[syntax.Name.GetToken().Value] = node
		return node, err
	case *ast.AliasNode:
		return b.alias(at, syntax.Value.GetToken().Value)
	case *ast.TagNode:
		return b.tagged(at, syntax)
	case *ast.LiteralNode:
		return &document.Node{Position: at, Text: strings.TrimRight(syntax.Value.Value, "\n"), Quoted: true}, nil
	}
	switch t := syntax.GetToken(); t.Type {
	case token.ImplicitNullType:
		return &document.Node{Position: at}, nil
	case token.SingleQuoteType, token.DoubleQuoteType:
		return &document.Node{Position: at, Text: t.Value, Quoted: true}, nil
	default:
		return &document.Node{Position: at, Text: strings.TrimSpace(t.Value)}, nil
	}
}

func (b *builder) list(at document.Position, items []ast.Node) (*document.Node, error) {
	list := &document.Node{Position: at, Kind: document.List}
	for _, item := range items {
		node, err := b.build(item)
		if err != nil {
			return nil, err
		}
		list.Items = append(list.Items, rejoin(item, node))
	}
	return list, nil
}

// rejoin undoes a fault of the library, which splits the 02:00:5e of
// {to: [02:00:5e]} into a key and a value although no space follows the colon.
func rejoin(syntax ast.Node, node *document.Node) *document.Node {
	mapping, ok := syntax.(*ast.MappingNode)
	if !ok || len(mapping.Values) != 1 || len(node.Entries) != 1 || mapping.Start.Type == token.MappingStartType {
		return node
	}
	key, value := node.Entries[0].Key, node.Entries[0].Value
	if key.Quoted || value.Quoted || value.Text == "" || !strings.HasPrefix(mapping.Values[0].Value.GetToken().Origin, value.Text) || value.Line != key.Line {
		return node
	}
	return &document.Node{Position: key.Position, Text: key.Text + ":" + value.Text}
}

func (b *builder) mapping(at document.Position, pairs []*ast.MappingValueNode) (*document.Node, error) {
	if len(pairs) > maxKeys {
		return nil, at.Errorf("a mapping has more than %d keys, which is the limit", maxKeys)
	}
	mapping := &document.Node{Position: at, Kind: document.Mapping}
	for _, pair := range pairs {
		key, err := b.build(pair.Key)
		if err != nil {
			return nil, err
		}
		if key.Kind != document.Scalar {
			return nil, key.Errorf("a key is %v, but must be a word", key)
		}
		if earlier, found := mapping.Find(key.Text); found {
			return nil, key.Errorf("duplicate key %v, first given on line %d; keep one", key, earlier.Key.Line)
		}
		value, err := b.build(pair.Value)
		if err != nil {
			return nil, err
		}
		mapping.Entries = append(mapping.Entries, document.Entry{Key: key, Value: value})
	}
	return mapping, merge(mapping)
}

// merge replaces the key << by the entries it names. Own keys win, then earlier mappings.
func merge(mapping *document.Node) error {
	i := slices.IndexFunc(mapping.Entries, func(entry document.Entry) bool { return entry.Key.Text == "<<" && !entry.Key.Quoted })
	if i < 0 {
		return nil
	}
	key, sources := mapping.Entries[i].Key, []*document.Node{mapping.Entries[i].Value}
	if sources[0].Kind == document.List {
		sources = sources[0].Items
	}
	mapping.Entries = slices.Delete(mapping.Entries, i, i+1)
	for _, source := range sources {
		if source.Kind != document.Mapping {
			return key.Errorf("<< merges mappings, but is given %v", source)
		}
		for _, entry := range source.Entries {
			if _, own := mapping.Find(entry.Key.Text); !own {
				mapping.Entries = append(mapping.Entries, entry)
			}
		}
		if len(mapping.Entries) > maxKeys {
			return key.Errorf("a mapping has more than %d keys, which is the limit", maxKeys)
		}
	}
	return nil
}

// alias cannot make a cycle, since an anchor is known only once its value is complete.
func (b *builder) alias(at document.Position, name string) (*document.Node, error) {
	node := b.anchors[name]
	if node == nil {
		return nil, at.Errorf("the alias %.60q has no complete anchor before it; %s", name, show.Hint(name, slices.Sorted(maps.Keys(b.anchors))))
	}
	if b.aliased += node.Size(); b.aliased > maxAliased {
		return nil, at.Errorf("aliases expand to more than %d values, which is the limit", maxAliased)
	}
	used := *node
	used.Position = at
	return &used, nil
}

func (b *builder) tagged(at document.Position, syntax *ast.TagNode) (*document.Node, error) {
	tag := syntax.Start.Value
	if !slices.Contains([]string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!seq", "!!map"}, tag) {
		return nil, at.Errorf("the YAML tag %.60q is not supported; remove it, or put the value in quotes", tag)
	}
	node, err := b.build(syntax.Value)
	if err != nil {
		return nil, err
	}
	typed := *node
	typed.Quoted = tag == "!!str"
	return &typed, nil
}
