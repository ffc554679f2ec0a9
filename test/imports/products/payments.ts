import { CN, day, DE, flag, money, number, optional, text, time, UK, US, type Sample } from './sample.js'

const ALIPAY_NOTES = Array.from({ length: 20 }, (_, index) => `${index + 1}.说明文字\n`).join('')

export const PAYMENTS: Sample[] = [
  {
    name: 'PayPal in the US',
    file: `\ufeff"Date","Time","TimeZone","Name","Currency","Gross","Fee","Net"\n"03/04/2025","09:30:00","PST","Ann Lee","USD","1,250.00","-36.55","1,213.45"\n`,
    fields: { date: day(), gross: money(), fee: money() },
    sheet: US,
    rows: [['2025-03-04', '1250.00', '-36.55']],
  },
  {
    name: 'PayPal in Germany, with commas for both purposes',
    file: `\ufeff"Datum","Uhrzeit","Währung","Brutto","Gebühr"\n"04.03.2025","09:30:00","EUR","1.250,00","-31,48"\n`,
    fields: { datum: day(), brutto: money(), gebuehr: optional(money()) },
    sheet: DE,
    rows: [['2025-03-04', '1250.00', '-31.48']],
  },
  {
    name: 'Stripe, whose header names the zone',
    file: `id,Created (UTC),Amount,Amount Refunded,Currency,Captured\nch_1,2025-03-04 09:30,12.50,0.00,usd,true\n`,
    fields: { id: text(), created: time(), amount: money(), captured: flag() },
    sheet: US,
    rows: [['ch_1', '2025-03-04T09:30:00.000Z', '12.50', true]],
  },
  {
    name: 'Venmo, with a space after the sign',
    file: `Username,ID,Datetime,Type,Note,Amount (total),Amount (fee)
,4100000000000000042,2025-03-04T09:30:00,Payment,Pizza 🍕,"- $1,020.00",
,4100000000000000043,2025-03-05T10:00:00,Payment,Rent,+ $20.00,
`,
    fields: { id: text(), datetime: time(), amount: money('Amount (total)') },
    sheet: { ...US, timeZone: 'UTC' },
    rows: [
      ['4100000000000000042', '2025-03-04T09:30:00.000Z', '-1020.00'],
      ['4100000000000000043', '2025-03-05T10:00:00.000Z', '20.00'],
    ],
  },
  {
    name: 'a Venmo statement, with rows that hold only a balance',
    file: `Account Statement - (@ann) ,,,,
Account Activity,,,,
,ID,Amount (total),Beginning Balance,Ending Balance
,,,$0.00,
,42,+ $20.00,,
,,,,$20.00
`,
    fields: { id: text(), amount: number() },
    sheet: US,
    rows: [['42', 20]],
    fault: /amount/,
  },
  {
    name: 'Revolut, with a payment that is pending',
    file: `Type,Product,Started Date,Completed Date,Description,Amount,Fee,Currency,State,Balance
CARD_PAYMENT,Current,2025-07-04 9:30:00,,Bakery,-3.2,0,GBP,PENDING,
`,
    fields: { startedDate: time(), completedDate: optional(time()), amount: number() },
    sheet: UK,
    rows: [['2025-07-04T08:30:00.000Z', undefined, -3.2]],
  },
  {
    name: 'Wise, with hyphens in its dates',
    file: `"TransferWise ID",Date,"Date Time",Amount,Currency,"Exchange Rate"\nCARD-42,04-03-2025,"04-03-2025 09:30:00.125",-3.20,EUR,1.175\n`,
    fields: { date: day(), dateTime: time(), exchangeRate: optional(number()) },
    sheet: UK,
    rows: [['2025-03-04', '2025-03-04T09:30:00.125Z', 1.175]],
  },
  {
    name: 'Alipay, with more than twenty lines of notes and padded cells',
    encoding: 'gbk',
    file: `------------------------\n导出信息：\n${ALIPAY_NOTES}
交易时间      ,交易分类    ,收/支  ,金额    ,交易订单号  ,
2025-03-04 09:30:00 ,餐饮美食    ,支出   ,18.50   ,20250304000042\t,
`,
    fields: { at: time('交易时间'), amount: money('金额') },
    sheet: CN,
    rows: [['2025-03-04T01:30:00.000Z', '18.50']],
  },
  {
    name: 'WeChat Pay, with yuan signs',
    file: `\ufeff微信支付账单明细,,,\n共1笔记录,,,\n,,,\n------明细列表------,,,\n交易时间,交易对方,收/支,金额(元)\n2025-03-04 09:30:00,"面馆",支出,¥18.50\n`,
    fields: { at: time('交易时间'), payee: text('交易对方'), amount: number('金额') },
    sheet: CN,
    rows: [['2025-03-04T01:30:00.000Z', '面馆', 18.5]],
  },
]
