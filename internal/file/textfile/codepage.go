package textfile

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"

	"deepcbridge/internal/base/warn"
)

// codePage is an encoding from before UTF-8. No file says which one it has, and
// most pairs of bytes are valid in several, so the one is taken whose text is likeliest.
type codePage struct {
	name string
	// encoding is nil for Windows-1252, which may be mixed with UTF-8.
	encoding encoding.Encoding
	// everyday reports whether two bytes stand in the page's tier of frequent characters.
	everyday func(lead, trail byte) bool
}

var (
	western   = &codePage{name: "Windows-1252"}
	eastAsian = []*codePage{
		{"GBK", simplifiedchinese.GBK, func(lead, trail byte) bool { return 0xb0 <= lead && lead <= 0xd7 && trail > 0xa0 }},
		{"CP949", korean.EUCKR, func(lead, trail byte) bool { return 0xb0 <= lead && lead <= 0xc8 && trail > 0xa0 }},
		{"Shift JIS", japanese.ShiftJIS, func(lead, _ byte) bool { return lead == 0x82 || lead == 0x83 || 0x88 <= lead && lead <= 0x98 }},
	}
)

const (
	// labSigns are the characters that a lab's files are full of: units, and the
	// parts of words such as temperature, pressure, flow, level, heater and pump.
	labSigns = "°℃℉％‰±×μΩΩ²³㎜㎝㎞㎡㎥㎎㎏㎖ℓ㎃㎷㎾㎪㎫（）：，、。" +
		"温度湿压力流量液位水电加热器泵阀转速时间秒分米升毫摄氏功率" +
		"圧電熱時間回転弁ヒータポンプセサのをはに" +
		"온도습압력유량수위전류히터펌프밸브속시간초분센서의을를은는이다"
	// westernSigns are those of Windows-1252, other than letters, that people type.
	westernSigns = "°²³±·×÷€£§¼½¾«»‰™®©´–—‘’“”„…•\u00a0"
)

// guessCodePage returns the code page of text that is not UTF-8, and whether
// there is no reason to doubt it.
func guessCodePage(data []byte) (page *codePage, sure bool) {
	evidence := foreignLines(data)
	plausible := looksWestern(fromWindows1252(evidence))
	page, best := western, 0
	for _, candidate := range eastAsian {
		if score, allLabSigns := candidate.score(evidence); score > best && (!plausible || allLabSigns) {
			page, best = candidate, score
		}
	}
	return page, page == western && plausible
}

// foreignLines returns the first lines that are not UTF-8.
func foreignLines(data []byte) (lines []byte) {
	const enough = 16 << 10
	for line := range bytes.Lines(data) {
		if !utf8.Valid(line) && len(lines) < enough {
			lines = append(lines, line...)
		}
	}
	return lines
}

// looksWestern reports whether text has only letters and usual signs beyond
// ASCII, and few in a row.
func looksWestern(text []byte) bool {
	const longestRun = 3
	run := 0
	for _, r := range string(text) {
		if run++; r < utf8.RuneSelf {
			run = 0
		} else if run > longestRun || r == 'ƒ' || !unicode.IsLetter(r) && !strings.ContainsRune(westernSigns, r) {
			return false
		}
	}
	return true
}

// score says how likely text is to be in a page of two-byte characters. It is
// zero if the text cannot be.
func (p *codePage) score(data []byte) (score int, allLabSigns bool) {
	text, err := p.encoding.NewDecoder().Bytes(data)
	if err != nil || bytes.ContainsRune(text, utf8.RuneError) {
		return 0, false
	}
	allLabSigns = true
	encoder := p.encoding.NewEncoder()
	for _, r := range string(text) {
		if r < utf8.RuneSelf {
			continue
		}
		if strings.ContainsRune(labSigns, r) {
			score += 3
			continue
		}
		allLabSigns = false
		if pair, _ := encoder.String(string(r)); len(pair) == 2 && p.everyday(pair[0], pair[1]) {
			score++
		} else {
			score--
		}
	}
	return score, allLabSigns
}

func (p *codePage) decode(data []byte) []byte {
	if p.encoding != nil {
		if text, err := p.encoding.NewDecoder().Bytes(data); err == nil {
			return text
		}
	}
	return fromWindows1252(data)
}

// fromWindows1252 converts the bytes that are not UTF-8. The rest stays, since a
// UTF-8 file may be cut within a character or edited in a code page.
func fromWindows1252(data []byte) []byte {
	out := make([]byte, 0, len(data)+len(data)/16)
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		out, data = utf8.AppendRune(out, r), data[size:]
	}
	return out
}

// Doubts returns a warning if [Decode] has to guess what the bytes of a file mean.
func Doubts(path string, data []byte) []warn.Warning {
	if wideEncoding(data) != nil || utf8.Valid(data) {
		return nil
	}
	page, sure := guessCodePage(data)
	if sure {
		return nil
	}
	number := 1
	for line := range bytes.Lines(data) {
		if !utf8.Valid(line) {
			data = line
			break
		}
		number++
	}
	return []warn.Warning{{
		Code: "encoding-guessed",
		Text: fmt.Sprintf("%s:%d: the file is not in UTF-8 and is taken for %s, so that this line reads %.80q", path, number, page.name, bytes.TrimSpace(page.decode(data))),
		Cure: "save it as UTF-8 to be sure of its units and names",
	}}
}
