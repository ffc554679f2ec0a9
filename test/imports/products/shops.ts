import { day, FR, flag, integer, JP, list, money, number, optional, text, time, US, type Sample } from './sample.js'

export const SHOPS: Sample[] = [
  {
    name: 'Shopify orders, where a second line of an order is mostly empty',
    file: `Name,Paid at,Accepts Marketing,Total,Lineitem quantity,Lineitem name,Lineitem price
#1001,2025-03-04 09:30:00 -0500,yes,31.00,2,Mug,9.50
#1001,,,,1,"Print 8"" x 10""",12.00
`,
    fields: {
      name: text(),
      paidAt: optional(time()),
      acceptsMarketing: optional(flag()),
      total: optional(money()),
      lineitemName: text(),
    },
    sheet: US,
    rows: [
      ['#1001', '2025-03-04T14:30:00.000Z', true, '31.00', 'Mug'],
      ['#1001', undefined, undefined, undefined, 'Print 8" x 10"'],
    ],
  },
  {
    name: 'Shopify products, with HTML and tags',
    file: `Handle,Body (HTML),Tags,Published,Variant Grams,Variant Price\nmug,"<p class=""a"">Big,\nblue</p>","kitchen, gift",TRUE,350.0,9.50\n`,
    fields: { body: text(), tags: list(), published: flag(), variantGrams: integer() },
    sheet: US,
    rows: [['<p class="a">Big,\nblue</p>', ['kitchen', 'gift'], true, 350]],
  },
  {
    name: 'WooCommerce, with units and question marks',
    file: `\ufeffID,SKU,"Is featured?","In stock?","Weight (kg)","Regular price",Categories\n7,mug,0,1,.35,9.5,"Home > Kitchen, Gifts"\n`,
    fields: { id: integer(), inStock: optional(flag()), weight: optional(number()), categories: list() },
    sheet: US,
    rows: [[7, true, 0.35, ['Home > Kitchen', 'Gifts']]],
  },
  {
    name: 'Etsy orders, with years of two digits',
    file: `"Sale Date","Order ID","Ship Zipcode","Order Value"\n03/04/25,3100000042,01067,19.00\n`,
    fields: { saleDate: day(), shipZipcode: text(), orderValue: money() },
    sheet: US,
    rows: [['2025-03-04', '01067', '19.00']],
  },
  {
    name: 'an Etsy statement, with dashes for nothing',
    file: `Date,Type,Title,Currency,Amount,"Fees & Taxes",Net\n"March 4, 2025",Fee,"Listing fee",USD,--,-$0.20,-$0.20\n`,
    fields: { date: day(), amount: optional(money()), fees: optional(money('Fees & Taxes')) },
    sheet: { ...US, empty: ['--'] },
    rows: [['2025-03-04', undefined, '-0.20']],
  },
  {
    name: 'eBay orders, with a count below them',
    file: `,,,
"Sales Record Number","Quantity","Sold For","Sale Date"
"","","",""
"142","1","$19.00","Mar-04-25"

1,record(s) downloaded,
Seller ID : ann
`,
    fields: { quantity: integer(), soldFor: number(), saleDate: day() },
    sheet: US,
    rows: [[1, 19, '2025-03-04']],
    fault: /of the header's 4 cells/,
  },
  {
    name: 'Amazon in the US, with the name of its zone',
    file: `"Includes all transactions"
"All amounts in USD, unless specified"
"date/time","type","quantity","total"
"Mar 4, 2025 9:30:00 PM PST","Order","1","1,019.00"
"Nov 2, 2025 1:30:00 AM PDT","Refund","1","-19.00"
`,
    fields: { dateTime: time(), total: number() },
    sheet: { ...US, timeZone: 'America/Los_Angeles' },
    rows: [
      ['2025-03-05T05:30:00.000Z', 1019],
      ['2025-11-02T08:30:00.000Z', -19],
    ],
  },
  {
    name: 'Amazon in France',
    file: `"date/heure","type","total"\n"4 févr. 2025 09:30:00 UTC","Commande","1\u202f019,00"\n`,
    fields: { at: time('date/heure'), total: number() },
    sheet: FR,
    rows: [['2025-02-04T09:30:00.000Z', 1019]],
  },
  {
    name: 'Amazon in Japan',
    encoding: 'shift_jis',
    file: `"日付/時間","トランザクションの種類","合計"\n"2025/03/04 9:30:00JST","注文","1,980"\n`,
    fields: { at: time('日付/時間'), total: integer('合計') },
    sheet: JP,
    rows: [['2025-03-04T00:30:00.000Z', 1980]],
  },
  {
    name: 'an Amazon order report, with tabs and a bare quote',
    file: `order-id\tpurchase-date\tproduct-name\titem-price\n111-42\t2025-03-04T09:30:00+00:00\tPan 12" wide\t19.00\n`,
    fields: { orderId: text(), productName: text(), itemPrice: money() },
    sheet: US,
    rows: [['111-42', 'Pan 12" wide', '19.00']],
  },
]
