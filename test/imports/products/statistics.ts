import { day, DE, integer, JP, number, optional, text, time, UK, US, type Sample } from './sample.js'

export const STATISTICS: Sample[] = [
  {
    name: 'the World Bank, with a column for each year',
    file: `\ufeff"Data Source","World Development Indicators",

"Last Updated Date","2025-03-04",

"Country Name","Country Code","2022","2023",
"Korea, Rep.","KOR","2.612","",
`,
    fields: { countryName: text(), 2022: optional(number()), 2023: optional(number()) },
    sheet: US,
    rows: [[2.612, undefined, 'Korea, Rep.']],
  },
  {
    name: 'the open data of a US city',
    file: `Unique Key,Created Date,Incident Zip,Latitude\n42,03/04/2025 12:05:00 AM,00501,40.712\n`,
    fields: { createdDate: time(), incidentZip: text(), latitude: number() },
    sheet: US,
    rows: [['2025-03-04T05:05:00.000Z', '00501', 40.712]],
  },
  {
    name: 'the spending of a UK department',
    encoding: 'windows-1252',
    file: `Entity,Date,Supplier, Amount (£) ,,\nAgency,04-Mar-25,O’Neil Ltd," £25,400.00 ",,\nAgency,05-Mar-25,Acme,"(£1,000.00)",,\n,,,,,\n`,
    fields: { date: day(), supplier: text(), amount: number() },
    sheet: UK,
    rows: [
      ['2025-03-04', 'O’Neil Ltd', 25400],
      ['2025-03-05', 'Acme', -1000],
    ],
  },
  {
    name: 'Destatis, with signs for what is not known',
    encoding: 'windows-1252',
    file: `Tabelle: 12345-0001\nBevölkerung nach Ländern;;\nLand;Einwohner;Veränderung\nThüringen;2 100 000;-0,4\nBremen;...;x\n`,
    fields: { land: text(), einwohner: optional(integer()), change: optional(number('Veränderung')) },
    sheet: { ...DE, empty: ['...', 'x'] },
    rows: [['Thüringen', 2100000, -0.4], ['Bremen']],
  },
  {
    name: 'e-Stat, with a unit in lenticular brackets',
    encoding: 'shift_jis',
    file: `"調査日","地域","人口【人】","増減"\n"2025年3月1日","青森県","1,160,000","-1,250"\n`,
    fields: { date: day('調査日'), population: optional(integer('人口')), change: integer('増減') },
    sheet: JP,
    rows: [['2025-03-01', 1160000, -1250]],
  },
]
