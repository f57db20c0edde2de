package yamlfile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/internal/document"
)

func flatten(n *document.Node) string {
	var parts []string
	for _, item := range n.Items {
		parts = append(parts, flatten(item))
	}
	for _, entry := range n.Entries {
		parts = append(parts, entry.Key.Text+"="+flatten(entry.Value))
	}
	switch n.Kind {
	case document.List:
		return "[" + strings.Join(parts, " ") + "]"
	case document.Mapping:
		return "{" + strings.Join(parts, " ") + "}"
	}
	return n.Text
}

func TestTreesKeepTextAsWritten(t *testing.T) {
	for text, want := range map[string]string{
		"a: [007, 1.10, no, 0x1F, 1e3, +5, ~, null, .inf, 1_0, True]":       "{a=[007 1.10 no 0x1F 1e3 +5 ~ null .inf 1_0 True]}",
		"a: 02:00:00:00:00:01\nb: {c: 10.0.0.1, d: 02:00:01}":               "{a=02:00:00:00:00:01 b={c=10.0.0.1 d=02:00:01}}",
		"a: 'it''s'\nb: \"x\\u00e9\"\nc: !!str 7":                           "{a=it's b=xé c=7}",
		"a:\nb:   # nothing\nc: 1":                                          "{a= b= c=1}",
		"a: >\n  two\n  lines\n":                                            "{a=two lines}",
		"# top\n%YAML 1.2\n---\na: 1\n...\n# end\n":                         "{a=1}",
		"---\na: 1\n---\n":                                                  "{a=1}",
		"a:\t1\t# tabs\n\t\n\t# comment\nb: 2\t\n":                          "{a=1 b=2}",
		"a:\n- x\n- y: 1\n  z: 2\nb: 3":                                     "{a=[x {y=1 z=2}] b=3}",
		"{\"a\":[1,2],\"b\":{\"c\":\"d\"}}":                                 "{a=[1 2] b={c=d}}",
		"{\n\t\"a\": [\n\t\t1\n\t]\n}\n":                                    "{a=[1]}",
		"a: {b: aa:bb:cc, c: [fe80::1, d:e], f: -1, g: a#b, h: two words}":  "{a={b=aa:bb:cc c=[fe80::1 d:e] f=-1 g=a#b h=two words}}",
		"a: {b: [02:00:5e, c: d, {e:f}]}\ng:\n- h: i\n- j:\n    k\n- l:\tm": "{a={b=[02:00:5e {c=d} {e=f}]} g=[{h=i} {j=k} {l=m}]}",
		"a: &x [1]\nb: *x":                                                  "{a=[1] b=[1]}",
		"a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}":                             "{a={p=1 q=2} b={q=3 p=1}}",
		"a: &x {p: 1}\nb: &y {p: 2, q: 2}\nc:\n  <<: [*x, *y]":              "{a={p=1} b={p=2 q=2} c={p=1 q=2}}",
		"": "",
	} {
		root, err := Parse("f", text)
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if got := flatten(root); got != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestRefusalsNameTheLine(t *testing.T) {
	laughs := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 10; i++ {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	var indented, keys strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&indented, "%*sa:\n", i, "")
		fmt.Fprintf(&keys, "k%d: 1\n", i)
	}
	for _, c := range []struct{ text, want string }{
		{"a: 1\nb: 2\na: 3", `f:3:1: duplicate key "a", first given on line 1`},
		{"a: {b: 1, b: 2}", `f:1:11: duplicate key "b"`},
		{"a: 1\n---\nb: 2", "f:3:1: a second YAML document"},
		{"{a: 1}\n---\n{b: 2}", "f:3:1: a second YAML document"},
		{"word\n---\nmore", "f:3:1: a second YAML document"},
		{"a:\n\tb: 1", "f:2:1: a tab indents"},
		{"a:\n\u00a0\u00a0b: 1", "f:2:1: a no-break space"},
		{"a:\u00a01\nb: 2", "f:1:1: this is not valid YAML: unexpected key name; the line has a no-break space"},
		{"a: [1, 2\nb: 3", "not valid YAML"},
		{"a: 1\n  b: 2", "check the indentation"},
		{"a: *nope", `f:1:4: the alias "nope" has no complete anchor`},
		{"a: &x [*x]", "has no complete anchor"},
		{"a: {<<: 3}", "<< merges mappings"},
		{"a: !include b.yaml", `f:1:4: the YAML tag "!include"`},
		{laughs, "aliases expand to more than 100000"},
		{"a: " + strings.Repeat("[", 10_000), "nested more than 16"},
		{strings.Repeat("- ", 10_000) + "a", "nested more than 16"},
		{indented.String(), "f:17:"},
		{keys.String(), "f:257:5: a mapping has more than 256 keys"},
		{"{" + strings.Repeat("a,", 1000) + "}", "more than 256 keys"},
		{strings.Repeat("-\n", 100_001), "f:100001:1: the file has more than 100000"},
		{"a: 1\n---\n---\nb: 2", "f:4:1: a second YAML document"},
		{strings.Repeat("k", 200) + ": 1", "a key is longer"},
		{"a: " + strings.Repeat("v", 5000), "a value is longer"},
	} {
		if _, err := Parse("f", c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: got %v, want %q", c.text, err, c.want)
		}
	}
}
