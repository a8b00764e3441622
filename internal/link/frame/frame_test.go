package frame

import (
	"bytes"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"testing"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// The frames are pymodbus's.
var conversations = []struct {
	request     Request
	sent, reply string
}{
	{Request{17, ReadHolding, 107, []uint16{0xAE41, 0x5652, 0x4340}}, "11 03 006B 0003 7687", "11 03 06 AE41 5652 4340 49AD"},
	{Request{17, ReadInput, 8, []uint16{10}}, "11 04 0008 0001 B298", "11 04 02 000A F8F4"},
	{Request{17, WriteSingle, 1, []uint16{3}}, "11 06 0001 0003 9A9B", "11 06 0001 0003 9A9B"},
	{Request{17, WriteMultiple, 1, []uint16{10, 258}}, "11 10 0001 0002 04 000A 0102 C6F0", "11 10 0001 0002 1298"},
}

func TestKnownFrames(t *testing.T) {
	for _, c := range conversations {
		r := NewRTU(c.request)
		if !bytes.Equal(r.Bytes(), unhex(c.sent)) {
			t.Errorf("sent % X, want %s", r.Bytes(), c.sent)
		}
		if reply := Seal(c.request.AppendReply([]byte{17})); !bytes.Equal(reply, unhex(c.reply)) {
			t.Errorf("replied % X, want %s", reply, c.reply)
		}
		words := make([]uint16, len(c.request.Words))
		if err := r.Parse(words, unhex(c.reply)); err != nil || !c.request.Function.IsWrite() && !slices.Equal(words, c.request.Words) {
			t.Errorf("%s gives %04X, %v", c.reply, words, err)
		}
	}
}

func TestReplyIsFoundBehindNoiseEchoAndOtherUnits(t *testing.T) {
	for _, c := range conversations {
		r, reply := NewRTU(c.request), unhex(c.reply)
		other := Seal(c.request.AppendReply([]byte{18}))
		for _, before := range [][]byte{nil, {0, 0xFF, 17}, other, r.Bytes()} {
			b := slices.Concat(before, reply)
			// However the bytes trickle in, the first thing found is the reply.
			n := 0
			start, end, ok := 0, 0, false
			for ; !ok && n <= len(b); n++ {
				start, end, ok = r.Find(b[:n])
			}
			if !ok || !bytes.Equal(b[start:end], reply) {
				t.Errorf("in % X: found %d..%d, %v", b, start, end, ok)
			}
		}
	}
}

func TestNoFlippedBitPasses(t *testing.T) {
	for _, c := range conversations {
		r := NewRTU(c.request)
		for bit := range 8 * r.ReplySize() {
			b := unhex(c.reply)
			b[bit/8] ^= 1 << (bit % 8)
			if start, end, ok := r.Find(b); ok && r.Parse(make([]uint16, 3), b[start:end]) == nil {
				t.Errorf("% X passed", b)
			}
		}
	}
}

func TestWriteOfAnotherValueIsNotConfirmed(t *testing.T) {
	if err := NewRTU(conversations[2].request).Parse(nil, Seal(unhex("11 06 0001 0004"))); err == nil {
		t.Error("the device kept 4 where 3 was written")
	}
	if err := NewRTU(conversations[2].request).Parse(nil, Seal(unhex("11 86 02"))); !errors.Is(err, IllegalAddress) {
		t.Errorf("got %v, want exception 2", err)
	}
}

func TestBadRequestsGetTheStandardsExceptions(t *testing.T) {
	for pdu, want := range map[string]Exception{
		"07": IllegalFunction, "05 0000 0001": IllegalValue, "01 0000 07D1": IllegalValue, "0F 0000 0009 01 FF": IllegalValue,
		"03 0000 0000": IllegalValue, "03 0000 007E": IllegalValue, "03 0000 007D": 0,
		"04 FFFF 0002": IllegalAddress, "04 FFFF 0001": 0, "10 0000 0002 02 0001": IllegalValue, "06 0000": IllegalValue,
	} {
		if _, got := ParseRequest(1, unhex(pdu)); got != want {
			t.Errorf("%s: got exception %d, want %d", pdu, got, want)
		}
	}
}

func FuzzReply(f *testing.F) {
	for i, c := range conversations {
		f.Add(uint8(i), unhex(c.reply))
		f.Add(uint8(i), Seal([]byte{17, byte(c.request.Function) | failed, 2}))
	}
	f.Fuzz(func(t *testing.T, which uint8, b []byte) {
		request := conversations[int(which)%len(conversations)].request
		r := NewRTU(request)
		// Sealed, the fuzzer's bytes get past the checksum.
		for _, b := range [][]byte{b, Seal(bytes.Clone(b))} {
			start, end, ok := r.Find(b)
			if request.Words = slices.Clone(request.Words); !ok || r.Parse(request.Words, b[start:end]) != nil {
				continue
			}
			if want := Seal(request.AppendReply([]byte{request.Unit})); !bytes.Equal(b[start:end], want) {
				t.Fatalf("took % X for % X", b[start:end], want)
			}
		}
	})
}

func FuzzRequest(f *testing.F) {
	for _, c := range conversations {
		f.Add(unhex(c.sent))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		messages := [][]byte{b} // Modbus TCP hands over anything
		if advance, token, _ := SplitRequests(b, false); advance > len(b) || len(b)-advance > MaxRTU && token == nil {
			t.Fatalf("advanced by %d of %d", advance, len(b))
		} else if token != nil {
			messages = append(messages, token)
		}
		for _, m := range messages {
			if len(m) < 2 {
				continue
			}
			if r, refusal := ParseRequest(m[0], m[1:]); refusal == 0 && r.Function != WriteCoils && !bytes.Equal(r.AppendPDU(nil), m[1:]) {
				t.Fatalf("% X was read as %v", m, r)
			}
		}
	})
}
