package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"deepcbridge/internal/testing/testenv"
)

const limit = 1 << 20

// samples returns the files in testdata, which SciPy 1.10 and Octave 7.3 saved in
// the version that each is named after. They hold these, where the version can:
//
//	t = 0:3; m = [1 2; 3 4; 5 6]; i = int16([-3 4]); f = single(1.5); note = 'abc'; z = 1i;
//	s.y = t' + 0.5; s.in.k = 2; b = [true false];
//	rec = struct('v', {7, 8, 9}); c = {[5 6], 'x'};   % not in the text
func samples(tb testing.TB) map[string][]byte {
	tb.Helper()
	paths, _ := filepath.Glob("testdata/*.mat")
	files := map[string][]byte{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			tb.Fatal(err)
		}
		files[filepath.Base(path)] = data
	}
	if len(files) != 7 {
		tb.Fatalf("found %q", paths)
	}
	return files
}

func TestFilesOfOtherPrograms(t *testing.T) {
	for name, data := range samples(t) {
		want := []string{"t 1 [0 1 2 3]", "m 2 [1 3 5 2 4 6]", "i 1 [-3 4]", "f 1 [1.5]"}
		if !strings.Contains(name, "-4") {
			want = append(want, "s.y 1 [0.5 1.5 2.5 3.5]", "s.in.k 1 [2]", "b 1 [1 0]")
			if !strings.Contains(name, "text") {
				want = append(want, "rec.v 1 [7 8 9]", "c{1} 1 [5 6]")
			}
		}
		file, err := Read(data, limit)
		if err != nil || !Recognise(data) {
			t.Fatalf("%s: %v", name, err)
		}
		var got []string
		for _, v := range file.Variables {
			got = append(got, fmt.Sprint(v.Name, " ", min(v.Rows, v.Columns), " ", v.Values))
		}
		if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

type byteOrder = binary.AppendByteOrder

func element(order byteOrder, elementType uint32, parts ...[]byte) []byte {
	content := slices.Concat(parts...)
	tag := order.AppendUint32(order.AppendUint32(nil, elementType), uint32(len(content)))
	if elementType == typeCompressed {
		return append(tag, content...)
	}
	return slices.Concat(tag, content, make([]byte, -len(content)&7))
}

func pair(order byteOrder, a, b int) []byte {
	return order.AppendUint32(order.AppendUint32(nil, uint32(a)), uint32(b))
}

func packed(order byteOrder, data []byte) []byte {
	var out bytes.Buffer
	w := zlib.NewWriter(&out)
	_, _ = w.Write(data) // into memory
	_ = w.Close()
	return element(order, typeCompressed, out.Bytes())
}

func file5(order byteOrder, elements ...[]byte) []byte {
	header := order.AppendUint16(order.AppendUint16(bytes.Repeat([]byte(" "), 124), 0x0100), 'M'<<8|'I')
	return append(header, slices.Concat(elements...)...)
}

func matrix(order byteOrder, rows, columns int, valueType uint32, values []byte) []byte {
	return element(order, typeMatrix, element(order, 6, pair(order, firstNumberClass, 0)), element(order, 5, pair(order, rows, columns)),
		element(order, 1, []byte("x")), element(order, valueType, values))
}

// MATLAB stores doubles in the narrowest type that holds them.
func TestEveryTypeInBothByteOrders(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		order := rapid.SampledFrom([]byteOrder{binary.LittleEndian, binary.BigEndian}).Draw(t, "order")
		valueType := rapid.SampledFrom([]uint32{1, 3, 5, 7, 9, 12}).Draw(t, "type")
		var stored []byte
		var want []float64
		for _, n := range rapid.SliceOfN(rapid.Int8(), 1, 9).Draw(t, "values") {
			want = append(want, float64(n))
			stored = append(stored, map[uint32][]byte{
				1: {byte(n)}, 3: order.AppendUint16(nil, uint16(n)), 5: order.AppendUint32(nil, uint32(n)), 12: order.AppendUint64(nil, uint64(n)),
				7: order.AppendUint32(nil, math.Float32bits(float32(n))), 9: order.AppendUint64(nil, math.Float64bits(float64(n))),
			}[valueType]...)
		}
		variable := matrix(order, 1, len(want), valueType, stored)
		if rapid.Bool().Draw(t, "compressed") {
			variable = packed(order, variable)
		}
		if file, err := Read(file5(order, variable, variable), limit); err != nil || len(file.Variables) != 2 || !slices.Equal(file.Variables[1].Values, want) {
			t.Fatalf("got %v, %v", file, err)
		}
	})
}

func TestObjectsAreNamed(t *testing.T) {
	order := binary.LittleEndian
	table := element(order, typeMatrix, element(order, 6, pair(order, classOpaque, 0)), element(order, 1, []byte("TT")), element(order, 1, []byte("MCOS")))
	if file, err := Read(file5(order, table), limit); err != nil || !slices.Equal(file.Unread, []string{"TT"}) {
		t.Errorf("got %v, %v", file, err)
	}
}

func TestLimitsComeBeforeUnpacking(t *testing.T) {
	order := binary.LittleEndian
	for _, data := range [][]byte{
		file5(order, packed(order, matrix(order, 1, 8*limit, 2, make([]byte, 8*limit)))),
		file5(order, matrix(order, 1, limit/2, 2, make([]byte, limit/2))),
		[]byte(octaveMark + "\n# name: t\n# type: range\n0 1e15 1\n"),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Read(data, limit)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !strings.Contains(fmt.Sprint(err), "more than the limit") || used > limit/4 {
			t.Errorf("got %v, using %d bytes", err, used)
		}
	}
}

func TestAFileCutShortIsRefused(t *testing.T) {
	for name, data := range samples(t) {
		if _, err := Read(data[:len(data)-9], limit); !strings.Contains(fmt.Sprint(err), "damaged") && !strings.Contains(name, "text") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, data := range samples(f) {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Read(data, limit)
		if err != nil {
			return
		}
		for _, v := range file.Variables {
			if len(v.Values) == 0 || len(v.Values) != v.Rows*v.Columns {
				t.Fatalf("%s is %d by %d, with %d values", v.Name, v.Rows, v.Columns, len(v.Values))
			}
		}
	})
}
