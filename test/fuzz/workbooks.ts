// The targets that send a workbook, each with the text in another of its parts.
import { bookOf, noise, partsOf, XLSX, zipOf } from '../support/workbooks.js'
import type { Target } from './targets.js'

const HEADER = ['name', 'total', 'day', 'price']
const OPTIONS = { strings: '<si><t>a</t></si>', formats: ['dd.mm.yyyy', '0.00'] }
const PARTS = partsOf({ Data: [HEADER, ['<c t="s"><v>0</v></c>', 1, '<c s="1"><v>45000</v></c>']] }, OPTIONS)

const sending =
  (toFile: (text: string) => Buffer): Target['feed'] =>
  (text, server) =>
    server.send('/import-workbook', { 'content-type': XLSX }, toFile(text))
const asPart = (path: string) => sending((text) => zipOf({ ...PARTS, [path]: text }))

/** About so many MiB, with enough noise between that the check of how well it packs lets it through. */
const flood = (unit: string, mebibytes: number) =>
  `${unit.repeat(2 ** 20 / unit.length)}<!--${noise(20_000)}-->`.repeat(mebibytes)

export const WORKBOOK_TARGETS: Target[] = [
  {
    name: 'the zip of a workbook',
    sample: zipOf(PARTS).toString('latin1').replaceAll('§', '\u01a7'),
    // Latin-1 keeps the low byte of each character, so the stand-in for a § is that byte again.
    feed: sending((text) => Buffer.from(text, 'latin1')),
  },
  {
    name: 'the rows of a workbook',
    sample:
      '<row r="2" a§="§"><c r="A§2" t="inlineStr"><is><t>a§&amp;_x0041_<![CDATA[§]]></t></is></c><!--§-->' +
      '<c r="B2"><f>§</f><v>1§.5</v></c><c t="d"><v>2025-01-31T00:00:00.0§</v></c><c s="2"><v>1e§2</v></c§></row>§',
    feed: sending((text) => bookOf([HEADER, text], OPTIONS)),
    floods: {
      'empty rows': () => flood('<row/>', 16),
      'empty cells': () => flood(`<row>${'<c/>'.repeat(16_000)}</row>`, 32),
      'far cells': () => flood('<row><c r="XFD1" t="str"><v> </v></c></row>', 8),
      'other elements': () => flood('<a/>', 64),
      nesting: () => flood('<a>', 4),
      'a tag with no end': () => `<row ${'a'.repeat(2 ** 23)}`,
    },
  },
  {
    name: 'the strings of a workbook',
    sample: '<?xml §?><sst><si><t>a§</t></si>§<si><r><t>§&#10;</t></r><rPh><t>b</t></rPh></si></sst>',
    feed: asPart('xl/strings.xml'),
    floods: {
      'empty strings': () => `<sst>${flood('<si/>', 32)}</sst>`,
      'one string of many runs': () => `<sst><si>${flood('<t>a</t>', 16)}</si></sst>`,
      entities: () => `<!DOCTYPE a [${'<!ENTITY a "&a;&a;">'.repeat(1000)}]><sst>&a;</sst>`,
    },
  },
  {
    name: 'the styles of a workbook',
    sample:
      '<a><numFmts><numFmt numFmtId="200§" formatCode="[§]d§"/></numFmts><cellXfs><xf/>§<xf numFmtId="200"/></cellXfs></a>',
    feed: asPart('xl/styles.xml'),
    floods: {
      styles: () => `<cellXfs>${flood('<xf/>', 16)}</cellXfs>`,
      'one format again and again': () =>
        `<numFmts>${flood(`<numFmt numFmtId="1" formatCode="${'_0'.repeat(200)}"/>`, 16)}</numFmts>`,
    },
  },
  {
    name: 'the sheets of a workbook',
    sample: '<workbook><sheets><sheet name="a§" r:id="id0"/>§</sheets></workbook>',
    feed: asPart('xl/workbook.xml'),
    floods: { sheets: () => `<workbook><sheets>${flood('<sheet state="hidden"/>', 16)}</sheets></workbook>` },
  },
  {
    name: 'the links of a workbook',
    sample:
      '<a><Relationship Id="id0" Type="a§/worksheet" Target="b§/../s0.xml"/>§<Relationship Type="styles" Id="a" Target="styles.xml"/><Relationship Type="sharedStrings" Id="b" Target="strings.xml"/></a>',
    feed: asPart('xl/_rels/workbook.xml.rels'),
    floods: { links: () => `<a>${flood(`<Relationship Id="a" Target="${'../'.repeat(300)}"/>`, 16)}</a>` },
  },
]
