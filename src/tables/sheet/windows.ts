/**
 * What Windows has for a locale, where `Intl` does not tell that or has something else. Each table lists, for each
 * value, the languages and scripts that have it, some of them with a script or a region. A name in brackets stands only
 * for itself.
 */

type Table<Value extends string> = readonly (readonly [Value, string])[]

/** Any other has Windows-1252. */
const CODE_PAGES: Table<string> = [
  ['windows-1250', 'bs-Latn cs hr hu pl ro sk sl sq sr-Latn tk'],
  ['windows-1251', 'Cyrl'],
  ['windows-1253', 'Grek'],
  ['windows-1254', 'az-Latn tr uz-Latn'],
  ['windows-1255', 'Hebr'],
  ['windows-1256', 'Arab'],
  ['windows-1257', 'et lt lv'],
  ['windows-1258', 'vi'],
  ['windows-874', 'Thai'],
  ['gbk', 'Hans'],
  ['big5', 'Hant'],
  ['shift_jis', 'Jpan'],
  ['euc-kr', 'Kore'],
]

const DATE_ORDERS: Table<'day' | 'month' | 'year'> = [
  ['month', 'brx es-US lkt ne-NP zu'],
  ['year', 'fa-AF ia-FR jgo ku nso rw xh'],
  [
    'day',
    `en-029 en-PH fa ff fur gsw guz gv ha jmc kab kam kde khq ki kl kln ks-Deva ksb ksh kw ky lag lg lrc-IR luo luy mas
    mer mfe mt mzn naq nd nqo nyn om or os pa-Arab rof rwk sah saq sbp sd seh ses sg shi so teo ti tzm uz-Arab vai vun
    xog zgh zh-Hans-MO zh-SG (zh-Hant)`,
  ],
]

const DECIMAL_SIGNS: Table<'.' | ','> = [
  ['.', 'ar-DZ ar-LB ar-LY ar-MA ar-TN hy rm'],
  [',', 'ba fa-AF gsw-FR qu-EC st'],
]

/** Beside a decimal point. A decimal comma always has semicolons. */
const DELIMITERS: Table<';'> = [
  [
    ';',
    `am ar cy de-CH de-LI dz es-419 es-CU es-DO es-GT es-HN es-NI es-PA es-PE es-PR es-SV fil ga gd gsw ha haw ig ii
    it-CH ks-Arab ml mn-Cyrl ms mt my ne-IN nso om pa-Arab rm sd-Arab si so sw ta-LK te ti tn ur xh yi yo zu`,
  ],
]

const CALENDARS: Table<string> = [
  ['buddhist', 'th'],
  ['islamic-umalqura', 'ar-SA (ar)'],
]

/** What the tables have for a locale. */
export function onWindows(name: string) {
  const locale = new Intl.Locale(name)
  const { language, script, region } = locale.maximize()
  const marks = [language, script, `${language}-${script}`, `${language}-${region}`, `${language}-${script}-${region}`]
  marks.push(`(${locale.baseName})`)
  const find = <Value extends string>(table: Table<Value>) =>
    table.find(([, list]) => list.split(/\s+/).some((mark) => marks.includes(mark)))?.[0]
  return {
    codePage: find(CODE_PAGES) ?? 'windows-1252',
    dateOrder: find(DATE_ORDERS),
    decimalSign: find(DECIMAL_SIGNS),
    delimiter: find(DELIMITERS),
    // A name such as `th-TH-u-ca-gregory` says that its user has chosen another.
    calendar: locale.calendar ? undefined : find(CALENDARS),
  }
}
