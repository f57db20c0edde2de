package textfile

import (
	"fmt"
	"os"
	"strings"
)

const maxTokenBytes = 8 << 10

// ReadToken returns the content of the file if one is named, or else the variable's, which may be empty.
func ReadToken(variable, file string) (string, error) {
	token, where := os.Getenv(variable), variable
	if file != "" {
		text, err := ReadFile(file, maxTokenBytes)
		if err != nil {
			return "", err
		}
		token, where = text, file
	}
	token = strings.TrimSpace(token)
	if file != "" && token == "" || strings.ContainsFunc(token, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		return "", fmt.Errorf("%s must hold one token, on one line", where)
	}
	return token, nil
}
