package textfile

import (
	"bytes"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
)

func encode(t *testing.T, enc encoding.Encoding, text string) []byte {
	t.Helper()
	data, err := enc.NewEncoder().Bytes([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestCodePages(t *testing.T) {
	for _, c := range []struct {
		encoding encoding.Encoding
		doubted  bool
		texts    []string
	}{
		{simplifiedchinese.GBK, true, []string{"℃", "°C", "μm", "度", "米", "水箱液位", "这是实验台的配置文件"}},
		{japanese.ShiftJIS, true, []string{"℃", "°C", "μm", "度", "表示ソフト", "実験装置の設定です"}},
		{korean.EUCKR, true, []string{"℃", "°C", "μm", "㎜", "온도", "실험 장치의 설정 파일입니다"}},
		{charmap.Windows1252, false, []string{"°C", "µm", "m³/h", "Größe", "débit d’entrée", "±5 °C", "ÄÖ", "säätö"}},
	} {
		for _, text := range c.texts {
			want := "period = 1\nunit = \"" + text + "\"\n"
			data := encode(t, c.encoding, want)
			doubts := Doubts("rig.toml", data)
			if got, err := Decode(data); err != nil || string(got) != want {
				t.Errorf("%v: got %q, %v, want %q", c.encoding, got, err, want)
			}
			if (doubts != nil) != c.doubted || c.doubted && !strings.HasPrefix(doubts[0].Text, "rig.toml:2: ") {
				t.Errorf("%v, %s: the doubts are %v", c.encoding, text, doubts)
			}
		}
	}
}

func TestAnUnknownCodePageIsDoubted(t *testing.T) {
	doubts := Doubts("rig.toml", encode(t, charmap.Windows1251, "name = \"температура\"\n"))
	if len(doubts) != 1 || !strings.Contains(doubts[0].String(), "save it as UTF-8") {
		t.Errorf("got %v", doubts)
	}
}

// The first line's length moves every line end and character across the edge of a block.
func TestBlocksEndWithLines(t *testing.T) {
	const line = "1;20 °C\n"
	for _, end := range []string{"\n", "\r", "\r\n", "\r\r\n"} {
		for _, enc := range []encoding.Encoding{unicode.UTF8, charmap.Windows1252, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)} {
			for shift := range len(line) + 2 {
				want := strings.Repeat("x", shift) + strings.Repeat(line, 3*blockSize/len(line)/2)
				data := encode(t, enc, strings.ReplaceAll(want, "\n", end)+"\x00\x00")
				var got strings.Builder
				for block, err := range Blocks(bytes.NewReader(data), blockSize) {
					if err != nil || block != "" && !strings.HasSuffix(block, "\n") {
						t.Fatalf("%v, %q: a block ends in %q, %v", enc, end, block[max(0, len(block)-9):], err)
					}
					got.WriteString(block)
				}
				if got.String() != want {
					t.Fatalf("%v, %q, shifted by %d: the text differs", enc, end, shift)
				}
			}
		}
	}
}
