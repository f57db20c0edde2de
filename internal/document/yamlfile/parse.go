// Package yamlfile reads YAML into a document, with aliases and merge keys
// resolved. It knows no key, and stands apart so that the agent links no parser.
package yamlfile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/overhear-testbed/overhear/internal/document"
)

// Parse reads the one document in text, whose lines end in "\n". Errors begin with name.
func Parse(name, text string) (root *document.Node, err error) {
	// A fault of the YAML library on odd input must not reach the user as a crash.
	defer func() {
		if recover() != nil {
			root, err = nil, fmt.Errorf("%s: this is not valid YAML", name)
		}
	}()
	text, err = straighten(name, text)
	if err != nil {
		return nil, err
	}
	b := &builder{file: name, anchors: map[string]*document.Node{}}
	tokens := lexer.Tokenize(text)
	if err := b.checkLimits(tokens); err != nil {
		return nil, err
	}
	// Duplicates are found later, with a better message.
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if syntax, ok := errors.AsType[yaml.Error](err); ok {
		return nil, b.explain(syntax, text)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	for _, doc := range file.Docs {
		if doc.Body == nil || doc.Body.Type() == ast.DirectiveType {
			continue
		}
		if root != nil {
			return nil, secondDocument(b.position(doc.Body.GetToken()))
		}
		if root, err = b.build(doc.Body); err != nil {
			return nil, err
		}
	}
	if root == nil {
		root = &document.Node{Position: document.Position{File: name, Line: 1, Column: 1}}
	}
	return root, nil
}

// straighten refuses the indentation that YAML forbids or would silently take
// for part of a key, and empties lines that only look empty.
func straighten(name, text string) (string, error) {
	lines := strings.Split(text, "\n")
	// JSON is YAML too, and its indentation means nothing.
	isJSON := strings.HasPrefix(strings.TrimSpace(text), "{")
	for i, line := range lines {
		content := strings.TrimLeft(line, " \t\u00a0")
		indent := line[:len(line)-len(content)]
		switch odd := strings.IndexAny(indent, "\t\u00a0"); {
		case odd < 0:
		case content == "" || content[0] == '#':
			lines[i] = content
		case isJSON:
			lines[i] = strings.Repeat(" ", len(indent)) + content
		case indent[odd] == '\t':
			return "", document.Position{File: name, Line: i + 1, Column: odd + 1}.Errorf("a tab indents this line, which YAML forbids; indent with spaces")
		default:
			return "", document.Position{File: name, Line: i + 1, Column: odd + 1}.Errorf("a no-break space indents this line, as in text copied from a web page; indent with ordinary spaces")
		}
	}
	return strings.Join(lines, "\n"), nil
}

func (b *builder) explain(syntax yaml.Error, text string) error {
	at, message, advice := b.position(syntax.GetToken()), syntax.GetMessage(), ""
	if lines := strings.Split(text, "\n"); at.Line >= 1 && at.Line <= len(lines) && strings.Contains(lines[at.Line-1], "\u00a0") {
		advice = "; the line has a no-break space, so type its spaces again"
	} else if strings.Contains(message, "in this context") || strings.Contains(message, "non-map value") || strings.Contains(message, "unexpected key") {
		advice = "; check the indentation, that each key has a colon and a space after it, and that text with a colon is in quotes"
	}
	return at.Errorf("this is not valid YAML: %s%s", message, advice)
}

func (b *builder) position(at *token.Token) document.Position {
	if at == nil || at.Position == nil {
		return document.Position{File: b.file, Line: 1, Column: 1}
	}
	return document.Position{File: b.file, Line: at.Position.Line, Column: at.Position.Column}
}
