package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"
)

// maxPart bounds each part that is held in memory, against a small archive that
// unpacks to a vast one. Sheets are streamed, and have no such limit.
const maxPart = 256 << 20

// ErrNotWorkbook means that the archive holds something else.
var ErrNotWorkbook = errors.New("the zip archive is not an xlsx workbook")

// Sheet is one sheet of a workbook.
type Sheet struct {
	Name   string
	Hidden bool
	part   string
}

// Book is an opened workbook.
type Book struct {
	Sheets []Sheet

	archive  *zip.Reader
	shared   []string
	styles   []shown
	from1904 bool
}

// text is a string, plain or in runs with fonts of their own.
type text struct {
	Plain string   `xml:"t"`
	Runs  []string `xml:"r>t"`
}

func (t text) String() string { return t.Plain + strings.Join(t.Runs, "") }

// openBook reads the list of sheets, the shared strings and the number formats.
func openBook(file io.ReaderAt, size int64) (*Book, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, err
	}
	b := &Book{archive: archive}
	var book struct {
		Properties struct {
			From1904 string `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var links struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := errors.Join(b.load("xl/workbook.xml", &book), b.load("xl/_rels/workbook.xml.rels", &links)); errors.Is(err, fs.ErrNotExist) {
		return nil, ErrNotWorkbook
	} else if err != nil {
		return nil, err
	}
	b.from1904 = book.Properties.From1904 == "1" || book.Properties.From1904 == "true"
	sheets, parts := map[string]string{}, map[string]string{"sharedStrings": "xl/sharedStrings.xml", "styles": "xl/styles.xml"}
	for _, link := range links.All {
		target, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		if parts[path.Base(link.Type)] = target; path.Base(link.Type) == "worksheet" {
			sheets[link.ID] = target
		}
	}
	for _, sheet := range book.Sheets {
		if part, ok := sheets[sheet.ID]; ok {
			b.Sheets = append(b.Sheets, Sheet{sheet.Name, strings.Contains(strings.ToLower(sheet.State), "hidden"), part})
		}
	}
	var shared struct {
		All []text `xml:"si"`
	}
	if err := b.load(parts["sharedStrings"], &shared); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, one := range shared.All {
		b.shared = append(b.shared, one.String())
	}
	if err := b.loadStyles(parts["styles"]); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return b, nil
}

func (b *Book) load(name string, into any) error {
	part, err := b.archive.Open(name)
	if err != nil {
		return err
	}
	defer part.Close()
	if err := xml.NewDecoder(io.LimitReader(part, maxPart)).Decode(into); err != nil {
		return fmt.Errorf("%s: %s", name, err.Error())
	}
	return nil
}

// shown is what a number format makes of a number.
type shown int

const (
	asNumber shown = iota
	asDate
	asClock
)

func (b *Book) loadStyles(name string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []format `xml:"numFmts>numFmt"`
		Cells   []format `xml:"cellXfs>xf"`
	}
	if err := b.load(name, &styles); err != nil {
		return err
	}
	custom := map[int]shown{}
	for _, f := range styles.Formats {
		custom[f.ID] = shownBy(f.Code)
	}
	for _, f := range styles.Cells {
		style, ok := custom[f.ID]
		switch id := f.ID; {
		case ok:
		case id >= 18 && id <= 21, id >= 45 && id <= 47, id == 32, id == 33:
			style = asClock
		case id >= 14 && id <= 22, id >= 27 && id <= 36, id >= 50 && id <= 58:
			style = asDate
		}
		b.styles = append(b.styles, style)
	}
	return nil
}

// shownBy reads a format code, passing over its literal text and its colours.
func shownBy(code string) shown {
	var letters []byte
	code = strings.ToLower(code)
	for at := 0; at < len(code); at++ {
		switch c := code[at]; c {
		case '\\', '_', '*':
			at++
		case '"', '[':
			inner, _, _ := strings.Cut(code[at+1:], map[byte]string{'"': `"`, '[': "]"}[c])
			if at += len(inner) + 1; c == '[' && inner != "" && strings.Trim(inner, "hms") == "" {
				return asClock
			}
		default:
			letters = append(letters, c)
		}
	}
	switch bare := string(letters); {
	case strings.ContainsAny(bare, "yd"):
		return asDate
	case strings.ContainsAny(bare, "hs"):
		return asClock
	}
	return asNumber
}
