import { day, flag, integer, list, number, optional, text, time, UK, US, type Sample } from './sample.js'

export const TRACKERS: Sample[] = [
  {
    name: 'Jira, which repeats a column for each label',
    file: `Summary,Issue key,Created,Due date,Labels,Labels,Custom field (Story Points)\nFix login,APP-7,04/Mar/25 9:30 PM,07/Mar/25 12:00 AM,web,auth,3.0\n`,
    fields: {
      issueKey: text(),
      created: time(),
      dueDate: optional(day()),
      points: optional(integer('Custom field (Story Points)')),
    },
    sheet: UK,
    rows: [['APP-7', '2025-03-04T21:30:00.000Z', '2025-03-07', 3]],
  },
  {
    name: 'Trello',
    file: `Card ID,Card Name,Labels,Due Date,Archived\n65e1f00a,Plan,"Urgent (red), Web (blue)",2025-03-04T09:30:00.000Z,false\n`,
    fields: { cardId: text(), labels: list(), dueDate: optional(time()), archived: flag() },
    sheet: US,
    rows: [['65e1f00a', ['Urgent (red)', 'Web (blue)'], '2025-03-04T09:30:00.000Z', false]],
  },
  {
    name: 'Notion, with dates in words',
    file: `\ufeffName,Created,Due,Done,Reminder\nPlan,"March 4, 2025 9:30 AM","March 7, 2025",No,"March 6, 2025 8:00 AM (GMT+1)"\n`,
    fields: { created: time(), due: optional(day()), done: flag(), reminder: optional(time()) },
    sheet: US,
    rows: [['2025-03-04T14:30:00.000Z', '2025-03-07', false, '2025-03-06T07:00:00.000Z']],
  },
  {
    name: 'Toggl',
    file: `\ufeffUser,Billable,Start date,Duration,Tags,Amount (USD)\nAnn,Yes,2025-03-04,01:30:00,,135.00\n`,
    fields: {
      billable: flag(),
      startDate: day(),
      duration: text(),
      tags: optional(list()),
      amount: optional(number()),
    },
    sheet: US,
    rows: [[true, '2025-03-04', '01:30:00', undefined, 135]],
  },
  {
    name: 'a GitHub usage report',
    file: `Date,Product,Quantity,Unit Type,Price Per Unit ($),Multiplier\n2025-03-04,Actions,125,minute,0.008,1.0\n`,
    fields: { date: day(), quantity: number(), pricePerUnit: optional(number()) },
    sheet: US,
    rows: [['2025-03-04', 125, 0.008]],
  },
  {
    name: 'Google Forms, with questions for headers',
    file: `"Timestamp","What is your name?","Will you attend?"\n"2025/03/04 9:30:00 AM EST","Ann","Yes"\n"2025/03/04 9:30:00\u202fPM GMT+5:30","Raj","No"\n`,
    fields: { timestamp: time(), name: text(), attends: flag() },
    sheet: { ...US, titles: { name: 'What is your name?', attends: 'Will you attend?' } },
    rows: [
      ['2025-03-04T14:30:00.000Z', 'Ann', true],
      ['2025-03-04T16:00:00.000Z', 'Raj', false],
    ],
  },
  {
    name: 'Google Ads, in UTF-16 with tabs',
    encoding: 'utf-16le',
    file: `Campaign report\n"March 1, 2025 - March 31, 2025"\nCampaign\tImpr.\tCost\tAvg. CPC\nSpring\t"12,400"\t310.40\t --\n`,
    fields: { campaign: text(), impressions: integer('Impr.'), avgCpc: optional(number()) },
    sheet: { ...US, empty: ['--'] },
    rows: [['Spring', 12400]],
  },
]
