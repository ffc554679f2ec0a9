import { PGlite } from '@electric-sql/pglite'

/** An embedded Postgres with 1,000 customers and 100,000 orders. It is in memory, unless `DATA_DIR` names a folder. */
export const db = await PGlite.create(process.env.DATA_DIR)

const SEED = `
  create table customers (id integer primary key);
  insert into customers select generate_series(1, 1000);

  create table orders (
    id integer primary key generated always as identity,
    customer_id integer not null,
    product text not null,
    total_cents integer not null,
    status text not null default 'open',
    placed_at timestamptz not null default now()
  );
  insert into orders (customer_id, product, total_cents, status, placed_at)
  select
    1 + n * 37 % 1000,
    (array['Sluice gate', 'Flow meter', 'Pump, 3" bore', 'Weir plate', 'Écluse model', 'Trash rack'])[1 + n % 6],
    500 + n * 7919 % 50000,
    (array['open', 'paid', 'paid', 'shipped', 'shipped'])[1 + n % 5],
    timestamptz '2025-01-01 00:00Z' + n * interval '5 minutes'
  from generate_series(1, 100000) as n;
  alter table orders add foreign key (customer_id) references customers;
  create index on orders (placed_at);
  analyze;

  create table receipts (order_id integer primary key references orders);
`

const { rows: tables } = await db.query("select from pg_tables where tablename = 'orders'")
if (tables.length === 0) await db.exec(SEED)
await db.exec("set time zone 'UTC'")
