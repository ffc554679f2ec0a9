import { CN, day, DE, FR, integer, JP, money, number, optional, text, UK, US, type Sample } from './sample.js'

export const BANKS: Sample[] = [
  {
    name: 'Chase, whose rows have a comma more than its header',
    file: `Details,Posting Date,Description,Amount,Type,Balance,Check or Slip #
DEBIT,03/04/2025,"CORNER DELI   NY",-8.25,DEBIT_CARD, ,,
CHECK,03/02/2025,"CHECK 114",-1200.00,CHECK_PAID,310.40,114,
`,
    fields: { postingDate: day(), amount: money(), balance: optional(money()) },
    sheet: US,
    rows: [
      ['2025-03-04', '-8.25'],
      ['2025-03-02', '-1200.00', '310.40'],
    ],
  },
  {
    name: 'Bank of America, with a summary above the table',
    file: `Description,,Summary Amt.
Beginning balance as of 03/01/2025,,"2,000.00"
Total credits,,"1,500.00"
Total debits,,"0.00"
Ending balance as of 03/31/2025,,"3,500.00"

Date,Description,Amount,Running Bal.
03/01/2025,Beginning balance as of 03/01/2025,,"2,000.00"
03/14/2025,"PAYROLL","1,500.00","3,500.00"
`,
    fields: { date: day(), description: text(), amount: optional(number()), balance: number('Running Bal.') },
    sheet: US,
    rows: [
      ['2025-03-01', 'Beginning balance as of 03/01/2025', undefined, 2000],
      ['2025-03-14', 'PAYROLL', 1500, 3500],
    ],
  },
  {
    name: 'Wells Fargo, which has no header',
    file: `"03/04/2025","-8.25","*","","CORNER DELI"\n`,
    fields: { date: day(), amount: number() },
    sheet: US,
    rows: [],
    fault: /has no header/,
  },
  {
    name: 'Schwab, with dollar signs',
    file: `"Transactions  for account XXXX-0042 as of 03/31/2025 18:00:00 ET"
"Date","Action","Symbol","Quantity","Price","Fees & Comm","Amount",
"03/05/2025","Buy","ABC","1,000","$2.125","","-$2,125.00",
"03/03/2025","Bank Interest","","","","","$0.12",
`,
    fields: { date: day(), quantity: optional(number()), price: optional(money()), amount: money() },
    sheet: US,
    rows: [
      ['2025-03-05', 1000, '2.125', '-2125.00'],
      ['2025-03-03', undefined, undefined, '0.12'],
    ],
  },
  {
    name: 'Lloyds, with an apostrophe before the sort code',
    file: `Transaction Date,Transaction Type,Sort Code,Account Number,Transaction Description,Debit Amount,Credit Amount,Balance,
04/03/2025,DEB,'30-00-01,00123456,BAKERY,3.20,,96.80
`,
    fields: {
      transactionDate: day(),
      accountNumber: text(),
      debitAmount: optional(money()),
      creditAmount: optional(money()),
    },
    sheet: UK,
    rows: [['2025-03-04', '00123456', '3.20']],
  },
  {
    name: 'Nationwide, with pounds in Windows-1252',
    encoding: 'windows-1252',
    file: `"Account Name:","Current ****0042"
"Account Balance:","£1,096.80"

"Date","Transaction type","Description","Paid out","Paid in","Balance"
"04 Sep 2025","Visa purchase","BAKERY","£3.20","","£1,096.80"
`,
    fields: { date: day(), paidOut: optional(number()), paidIn: optional(number()), balance: number() },
    sheet: UK,
    rows: [['2025-09-04', 3.2, undefined, 1096.8]],
  },
  {
    name: 'NatWest, with a blank line first and spaces in its header',
    file: `
Date, Type, Description, Value, Balance, Account Name, Account Number

04/03/2025,POS,"'0042 03MAR25 , BAKERY",-3.20,96.80,"'LEE A","'600001-00123456",
05/03/2025,BAC,"'WAGES",900.00,996.80,"'LEE A","'600001-00123456",
`,
    fields: { date: day(), value: number(), balance: number() },
    sheet: UK,
    rows: [
      ['2025-03-04', -3.2, 96.8],
      ['2025-03-05', 900, 996.8],
    ],
  },
  {
    name: 'Sparkasse, with years of two digits',
    encoding: 'windows-1252',
    file: `"Auftragskonto";"Buchungstag";"Verwendungszweck";"Beguenstigter/Zahlungspflichtiger";"Betrag";"Waehrung"
"DE00123";"04.03.25";"Miete März";"Jörg Weiß";"-850,00";"EUR"
`,
    fields: {
      date: day('Buchungstag'),
      purpose: text('Verwendungszweck'),
      amount: money('Betrag'),
      currency: optional(text('Währung')),
    },
    sheet: DE,
    rows: [['2025-03-04', 'Miete März', '-850.00', 'EUR']],
  },
  {
    name: 'DKB, which drops the cents of a round amount',
    file: `\ufeff"Girokonto";"DE00123"
""
"Kontostand vom 31.03.2025:";"2.310,40\u00a0€"
""
"Buchungsdatum";"Status";"Zahlungsempfänger*in";"Betrag (€)"
"04.03.25";"Gebucht";"Hausverwaltung";"-1.200"
"03.03.25";"Gebucht";"Bäckerei";"-3,2"
`,
    fields: { date: day('Buchungsdatum'), amount: number('Betrag') },
    sheet: DE,
    rows: [
      ['2025-03-04', -1200],
      ['2025-03-03', -3.2],
    ],
  },
  {
    name: 'ING Germany, with a long preamble and a name twice',
    encoding: 'windows-1252',
    file: `Umsatzanzeige;Datei erstellt am: 31.03.2025 09:12

IBAN;DE00 1234
Kontoname;Girokonto
Zeitraum;01.03.2025 - 31.03.2025
Saldo;2.310,40;EUR

Sortierung;Datum absteigend

Buchung;Valuta;Auftraggeber/Empfänger;Saldo;Währung;Betrag;Währung
04.03.2025;04.03.2025;Bäckerei;2.310,40;EUR;-3,20;EUR
`,
    fields: {
      date: day('Buchung'),
      payee: text('Auftraggeber/Empfänger'),
      balance: number('Saldo'),
      amount: number('Betrag'),
    },
    sheet: DE,
    rows: [['2025-03-04', 'Bäckerei', 2310.4, -3.2]],
  },
  {
    name: 'comdirect, with a booking that is still open',
    encoding: 'windows-1252',
    file: `;
"Umsätze Girokonto";"Zeitraum: 30 Tage";
"Neuer Kontostand";"2.310,40 EUR";

"Buchungstag";"Wertstellung (Valuta)";"Vorgang";"Umsatz in EUR";
"offen";"--";"Kartenverfügung";"-3,20";
"03.03.2025";"04.03.2025";"Übertrag";"1.000,00";
`,
    fields: {
      booked: optional(day('Buchungstag')),
      valued: optional(day('Wertstellung')),
      amount: number('Umsatz in EUR'),
    },
    sheet: { ...DE, empty: ['offen', '--'] },
    rows: [
      [undefined, undefined, -3.2],
      ['2025-03-03', '2025-03-04', 1000],
    ],
  },
  {
    name: 'Crédit Agricole, with labels of several lines',
    encoding: 'windows-1252',
    file: `
Téléchargement du 31/03/2025;

Solde au 31/03/2025 2\u00a0310,40 €

Date;Libellé;Débit euros;Crédit euros;
04/03/2025;"CARTE
CAFÉ";3,20;;
03/03/2025;"VIREMENT";;1\u00a0500,00;
`,
    fields: { date: day(), libelle: text(), debit: optional(number()), credit: optional(number()) },
    sheet: FR,
    rows: [
      ['2025-03-04', 'CARTE\nCAFÉ', 3.2],
      ['2025-03-03', 'VIREMENT', undefined, 1500],
    ],
  },
  {
    name: 'La Banque Postale, with the currency in its header',
    encoding: 'windows-1252',
    file: `Numéro Compte   ;0012345A020
Date            ;31/03/2025
Solde (EUROS)   ;310,40

Date;Libellé;Montant(EUROS)
04/03/2025;"ACHAT CB";-3,20
`,
    fields: { date: day(), amount: money('Montant (€)') },
    sheet: FR,
    rows: [['2025-03-04', '-3.20']],
  },
  {
    name: 'ING Netherlands, with dates of eight digits',
    file: `"Datum","Naam / Omschrijving","Af Bij","Bedrag (EUR)"\n"20250304","Bakkerij","Af","1234,50"\n`,
    fields: { datum: day(), afBij: text(), bedrag: number() },
    sheet: { locale: 'nl-NL' },
    rows: [['2025-03-04', 'Af', 1234.5]],
  },
  {
    name: 'Rabobank, with plus signs and padded numbers',
    file: `"IBAN/BBAN","Munt","Volgnr","Datum","Bedrag","Saldo na trn"\n"NL00RABO01","EUR","000000000000004211","2025-03-04","+1500,00","+1810,40"\n`,
    fields: { volgnr: text(), datum: day(), bedrag: money() },
    sheet: { locale: 'nl-NL' },
    rows: [['000000000000004211', '2025-03-04', '1500.00']],
  },
  {
    name: 'UBS in French, with apostrophes between thousands',
    file: `Monn.;Date de comptabilisation;Description 1;Débit;Crédit;Solde
CHF;04.03.2025;Loyer;1'850.00;;12'040.15
`,
    fields: {
      date: day('Date de comptabilisation'),
      debit: optional(number()),
      credit: optional(number()),
      solde: number(),
    },
    sheet: { locale: 'fr-CH' },
    rows: [['2025-03-04', 1850, undefined, 12040.15]],
  },
  {
    name: 'PostFinance, with formulas in its preamble and a disclaimer below',
    file: `Datum von:;="01.03.2025"
Konto:;="CH0012345"

Datum;Avisierungstext;Gutschrift in CHF;Lastschrift in CHF

04.03.2025;"Bäckerei";;-3.2

Disclaimer:
Dies ist kein Kontoauszug.
`,
    fields: { datum: day(), gutschrift: optional(number()), lastschrift: optional(number()) },
    sheet: { locale: 'de-CH' },
    rows: [['2025-03-04', undefined, -3.2]],
    fault: /date/,
  },
  {
    name: 'China Merchants Bank, with a tab before each cell',
    encoding: 'gbk',
    file: `# 招商银行交易记录
# 账号: [6214********0042]

交易日期,交易时间,收入,支出,余额,交易类型
"\t20250304","\t09:30:00",,18.50,2310.40,"网上支付"
`,
    fields: { date: day('交易日期'), spent: optional(number('支出')), kind: text('交易类型') },
    sheet: CN,
    rows: [['2025-03-04', 18.5, '网上支付']],
  },
  {
    name: 'MUFG, in Shift JIS',
    encoding: 'shift_jis',
    file: `"日付","摘要","支払い金額","預かり金額","差引残高"\r\n"2025/3/4","カード","12,000","","1,204,500"\r\n`,
    fields: {
      date: day('日付'),
      memo: text('摘要'),
      paid: optional(integer('支払い金額')),
      balance: integer('差引残高'),
    },
    sheet: JP,
    rows: [['2025-03-04', 'カード', 12000, 1204500]],
  },
]
