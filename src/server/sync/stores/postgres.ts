import { createHash } from 'node:crypto'
import { byteLength } from '../../../protocol/limits'
import { checkOptionNames } from '../../../protocol/options'
import { Unreadable } from '../head'
import { once } from './once'
import type { DocumentStore } from './types'

/** What is needed of pg's `Pool`. */
export interface PostgresPool {
  query(text: string, values: unknown[]): Promise<{ rows: unknown[] }>
}

export interface PostgresStoreOptions {
  /** The table, as `name` or `schema.name`, in its exact case. Default `'reflex_documents'`. */
  table?: string
}

/** Every later release must go on reading format 1. */
const FORMAT = 1

/** Together they fit an index entry's 2,704 bytes. No key that `serveSlice` takes is longer. */
const NAME_BYTES = 800
const KEY_BYTES = 1600

/** A text column holds no NUL or lone surrogate, so it gets what JSON puts between the quotes. */
function columnOf(text: string, maxBytes: number): string {
  const escaped = JSON.stringify(text).slice(1, -1)
  if (byteLength(escaped) <= maxBytes) return escaped
  // No escape of JSON begins like this.
  return `\\#${createHash('sha256').update(escaped).digest('hex')}`
}

const idOf = (name: string, key: string): string[] => [
  columnOf(name, NAME_BYTES),
  columnOf(key, KEY_BYTES),
]

/** JSON has neither character, so this changes only the text of a caller other than `serveSlice`. */
const hideNul = (text: string): string => text.replaceAll('\x01', '\x011').replaceAll('\0', '\x010')
const showNul = (text: string): string => text.replaceAll('\x010', '\0').replaceAll('\x011', '\x01')

function quote(table: unknown): string {
  const parts = typeof table === 'string' ? table.split('.') : ['']
  // PostgreSQL would cut a longer name short, and two stores might then share a table.
  const isName = (part: string): boolean => !!part && byteLength(part) < 64 && !part.includes('\0')
  if (parts.length > 2 || !parts.every(isName)) {
    throw new TypeError('postgresStore: table must be "name" or "schema.name", 1 to 63 bytes each')
  }
  return parts.map((part) => `"${part.replaceAll('"', '""')}"`).join('.')
}

/** Keeps each document in a row of one table, which it creates. Any number of nodes may share it. */
export function postgresStore(
  pool: PostgresPool,
  options: PostgresStoreOptions = {},
): DocumentStore {
  if (typeof pool?.query !== 'function') {
    throw new TypeError("postgresStore: give it pg's Pool, or something else with its query method")
  }
  checkOptionNames('postgresStore', options, ['table'])
  const table = quote(options.table ?? 'reflex_documents')

  const firstRow = async <Row>(text: string, ...values: unknown[]): Promise<Row | undefined> =>
    (await pool.query(text, values)).rows[0] as Row | undefined

  const hasTable = async (): Promise<boolean> =>
    !!(await firstRow('SELECT 1 WHERE to_regclass($1) IS NOT NULL', table))

  // Once only: a table that vanishes later is being restored, and an empty one would be in the way.
  const prepare = once(async () => {
    const database = await firstRow<{ server_encoding: string }>('SHOW server_encoding')
    if (!['UTF8', 'SQL_ASCII'].includes(database!.server_encoding)) {
      throw new Error(`postgresStore needs a UTF8 database, not ${database!.server_encoding}`)
    }
    // Even IF NOT EXISTS would need the right to create, and would fail for the loser of a race.
    if (await hasTable()) return
    try {
      await firstRow(`CREATE TABLE ${table} (
        name text COLLATE "C" NOT NULL,
        key text COLLATE "C" NOT NULL,
        format smallint NOT NULL,
        revision bigint NOT NULL,
        text text NOT NULL,
        PRIMARY KEY (name, key)
      )`)
    } catch (error) {
      if (!(await hasTable())) throw error
    }
  })

  const select = `SELECT format, revision, text FROM ${table} WHERE name = $1 AND key = $2`
  const insert = `INSERT INTO ${table} (name, key, format, revision, text)
    SELECT $1, $2, ${FORMAT}, $3, $4 WHERE $5 = '' ON CONFLICT (name, key) DO NOTHING RETURNING 1`
  const update = `UPDATE ${table} SET revision = $3, text = $4 WHERE name = $1 AND key = $2
    AND format = ${FORMAT} AND revision = $3::bigint - 1 AND starts_with(text, $5) RETURNING 1`

  return {
    async load(name, key) {
      await prepare()
      type Row = { format: unknown; revision: unknown; text: string }
      const row = await firstRow<Row>(select, ...idOf(name, key))
      if (!row) return undefined
      if (Number(row.format) === FORMAT) {
        return { revision: Number(row.revision), text: showNul(row.text) }
      }
      throw Number(row.format) > FORMAT
        ? new Unreadable('The document was saved by a newer version of the server', 'newer-version')
        : new Unreadable('The stored document is corrupt', 'corrupt')
    },

    async save(name, key, { revision, text }, startsWith = '') {
      await prepare()
      const statement = revision === 1 ? insert : update
      const texts = [text, startsWith].map(hideNul)
      return !!(await firstRow(statement, ...idOf(name, key), revision, ...texts))
    },
  }
}
