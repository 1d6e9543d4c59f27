import { createHash, randomUUID } from 'node:crypto'
import { postgresStore } from 'rtk-reflex/server'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { documentStoreSuite } from '../support/documentStoreSuite'
import { type PostgresServer, startPostgres } from '../support/postgresServer'

let postgres: PostgresServer
let pool: ReturnType<PostgresServer['pool']>
beforeAll(async () => {
  postgres = await startPostgres()
  pool = postgres.pool()
})
afterAll(() => postgres?.close())

const first = { revision: 1, text: '{}' }
const newTable = () => `t${randomUUID().replaceAll('-', '')}`

documentStoreSuite(() => {
  const table = newTable()
  return () => postgresStore(pool, { table })
})

test('the table of format 1 is created and written', async () => {
  const store = postgresStore(pool)
  const long = 'k'.repeat(1601)
  for (const key of ['Team/é', 'a"\\\0\ud800', long]) await store.save('board', key, first)

  const columns = await postgres.query(`
    SELECT concat_ws(' ', column_name, data_type, collation_name, is_nullable) AS line
    FROM information_schema.columns WHERE table_name = 'reflex_documents' ORDER BY ordinal_position`)
  expect(columns.map(({ line }) => line)).toEqual([
    'name text C NO',
    'key text C NO',
    'format smallint NO',
    'revision bigint NO',
    'text text NO',
  ])
  expect(
    await postgres.query(`SELECT pg_get_constraintdef(oid) AS rule FROM pg_constraint
      WHERE conrelid = 'reflex_documents'::regclass AND contype <> 'n'`),
  ).toEqual([{ rule: 'PRIMARY KEY (name, key)' }])
  const keys = [
    'Team/é',
    `\\#${createHash('sha256').update(long).digest('hex')}`,
    String.raw`a\"\\\u0000\ud800`,
  ]
  expect(await postgres.query('SELECT * FROM reflex_documents ORDER BY key')).toEqual(
    keys.map((key) => ({ name: 'board', key, format: 1, revision: '1', text: '{}' })),
  )
})

test('a NUL that is not escaped has a fixed form in the row', async () => {
  const table = newTable()
  await postgresStore(pool, { table }).save('board', 'a', { revision: 1, text: '\0-\x01' })
  expect(await postgres.query(`SELECT text FROM ${table}`)).toEqual([{ text: '\x010-\x011' }])
})

test('a revision may pass 32 bits', async () => {
  const table = newTable()
  const store = postgresStore(pool, { table })
  await store.save('board', 'a', first)
  await postgres.query(`UPDATE ${table} SET revision = $1`, 2 ** 40)
  const next = { revision: 2 ** 40 + 1, text: '1' }
  expect(await store.save('board', 'a', next)).toBe(true)
  expect(await store.load('board', 'a')).toEqual(next)
})

test.each([
  [2, 'newer-version'],
  [0, 'corrupt'],
])('a row of format %i is refused as %s and never overwritten', async (format, code) => {
  const table = newTable()
  const store = postgresStore(pool, { table })
  await store.save('board', 'a', first)
  await postgres.query(`UPDATE ${table} SET format = $1`, format)
  await expect(store.load('board', 'a')).rejects.toMatchObject({ code })
  for (const revision of [1, 2]) {
    expect(await store.save('board', 'a', { revision, text: '1' })).toBe(false)
  }
})

test('a node that loses the race to create the table goes on', async () => {
  const table = newTable()
  const winner = await pool.connect()
  await winner.query('BEGIN')
  await postgresStore(winner, { table }).load('board', 'a')
  const losers = ['a', 'b', 'c'].map((key) => postgresStore(pool, { table }).save('b', key, first))
  const waiting = () => postgres.query('SELECT 1 FROM pg_locks WHERE NOT granted')
  await expect.poll(waiting).toHaveLength(3)
  await winner.query('COMMIT')
  winner.release()
  expect(await Promise.all(losers)).toEqual([true, true, true])
})

test('a creation that failed is tried again', async () => {
  const store = postgresStore(pool, { table: 'later.documents' })
  await expect(store.load('board', 'a')).rejects.toThrow('schema "later" does not exist')
  await postgres.query('CREATE SCHEMA later')
  expect(await store.save('board', 'a', first)).toBe(true)
  expect(await postgres.query('SELECT key FROM later.documents')).toEqual([{ key: 'a' }])
})

test('a table that is dropped later is an error, and not a set of empty documents', async () => {
  const table = newTable()
  const store = postgresStore(pool, { table })
  await store.save('board', 'a', first)
  await postgres.query(`DROP TABLE ${table}`)
  await expect(store.load('board', 'a')).rejects.toThrow('does not exist')
  await expect(store.save('board', 'a', first)).rejects.toThrow('does not exist')
})

test('a role that may not create tables can use one that exists', async () => {
  const [table, password] = [newTable(), randomUUID()]
  await postgresStore(pool, { table }).load('board', 'a')
  await postgres.query(`CREATE ROLE app LOGIN PASSWORD '${password}'`)
  await postgres.query('REVOKE CREATE ON SCHEMA public FROM PUBLIC')
  await postgres.query(`GRANT SELECT, INSERT, UPDATE ON ${table} TO app`)
  const store = postgresStore(postgres.pool({ user: 'app', password }), { table })
  expect(await store.save('board', 'a', first)).toBe(true)
  expect(await store.save('board', 'a', { revision: 2, text: '2' })).toBe(true)
})

test.each(['Select', 'a"; DROP TABLE b; --', "it's $1", 'é'.repeat(31)])(
  'a table may be called %s',
  async (table) => {
    await postgresStore(pool, { table }).save('board', 'a', first)
    expect(await postgresStore(pool, { table }).load('board', 'a')).toEqual(first)
    expect(
      await postgres.query('SELECT 1 FROM pg_tables WHERE tablename = $1', table),
    ).toHaveLength(1)
  },
)

test('a database that cannot hold all text is refused before anything is saved', async () => {
  await postgres.query("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
  const store = postgresStore(postgres.pool({ database: 'latin' }))
  await expect(store.save('board', 'a', first)).rejects.toThrow('UTF8 database, not LATIN1')
})

test('wrong arguments are refused at once', () => {
  expect(() => postgresStore('postgres://' as never)).toThrow("pg's Pool")
  expect(() => postgresStore(undefined)).toThrow("pg's Pool")
  expect(() => postgresStore(pool, { tabel: 'a' } as never)).toThrow('no option tabel')
  for (const table of ['', 'a.', 'a.b.c', 'a\0', 'é'.repeat(32), 7 as never]) {
    expect(() => postgresStore(pool, { table })).toThrow('table must be')
  }
})

test('what was saved outlasts a crash, and a store made meanwhile starts to work', async () => {
  const table = newTable()
  await postgresStore(pool, { table }).save('board', 'a', first)
  await postgres.crash()
  const store = postgresStore(pool, { table })
  await expect(store.load('board', 'a')).rejects.toThrow()
  await postgres.start()
  await expect.poll(() => store.load('board', 'a')).toEqual(first)
})
