package storage

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"

	"deepcbridge/internal/file/durable"
	"deepcbridge/internal/file/textfile"
)

// envelope is the outer form of every JSON file. The checksum covers Content
// without its white space, so that line ends and indentation may change.
type envelope struct {
	Format  string          `json:"format"`
	Version int             `json:"version"`
	SHA256  string          `json:"sha256"`
	Content json.RawMessage `json:"content"`
}

// format is a kind of JSON file whose content is a T.
type format[T any] struct {
	name    string
	version int
	maxSize int64
	cure    string // for a damaged file
	check   func(*T) error
}

func checksum(content []byte) (string, error) {
	var compact bytes.Buffer
	err := json.Compact(&compact, content)
	return fmt.Sprintf("%x", sha256.Sum256(compact.Bytes())), err
}

func (f format[T]) write(path string, content *T) error {
	text, err := f.encode(content)
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return durable.WriteFile(path, text)
}

func (f format[T]) encode(content *T) (text []byte, err error) {
	e := envelope{Format: f.name, Version: f.version}
	if err := f.check(content); err != nil {
		return nil, err
	}
	if e.Content, err = json.Marshal(content); err != nil {
		return nil, err
	}
	if e.SHA256, err = checksum(e.Content); err != nil {
		return nil, err
	}
	text, err = json.MarshalIndent(e, "", " ")
	if int64(len(text)) >= f.maxSize { // It could not be read again.
		return nil, fmt.Errorf("it would be larger than the limit of %d MiB", f.maxSize>>20)
	}
	return append(text, '\n'), err
}

func (f format[T]) read(path string) (*T, error) {
	text, err := textfile.Read(path, f.maxSize)
	if err != nil {
		return nil, err
	}
	content, err := f.decode(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return content, nil
}

func (f format[T]) decode(text []byte) (*T, error) {
	damaged := func(err error) error { return fmt.Errorf("is damaged (%w); %s", err, f.cure) }
	text, err := textfile.Decode(text)
	if err != nil {
		return nil, damaged(err)
	}
	var e envelope
	err = json.Unmarshal(text, &e)
	switch {
	case e.Version > f.version: // A newer file may differ in any other way.
		return nil, fmt.Errorf("has format version %d, from a newer release; this one reads up to version %d, so upgrade it", e.Version, f.version)
	case err != nil:
		return nil, damaged(err)
	case e.Format != f.name || e.Version < 1:
		return nil, damaged(fmt.Errorf("it has format %.40q, version %d, not %q", e.Format, e.Version, f.name))
	}
	if sum, err := checksum(e.Content); err != nil || sum != e.SHA256 {
		return nil, damaged(errors.New("its content does not match its checksum"))
	}
	content := new(T)
	if err = json.Unmarshal(e.Content, content); err == nil {
		err = f.check(content)
	}
	if err != nil {
		return nil, damaged(err)
	}
	return content, nil
}
