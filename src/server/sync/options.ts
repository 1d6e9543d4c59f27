import type { UnknownAction } from '@reduxjs/toolkit'
import { isRecord } from '../../protocol/actions'
import { checkOptionNames } from '../../protocol/options'
import type { StandardSchema } from '../../protocol/schema'
import type { AnySlice, EditOf, StateOf } from '../../protocol/syncSlice'
import type { Client } from '../types'
import { type Json, toJson } from './json'
import { memoryStore } from './stores/memory'
import type { DocumentStore } from './stores/types'

type Answer = boolean | Promise<boolean>

/** What a schema parses is what the reducer gets, so it must fit the action's payload. */
type SchemasOf<Edit> = {
  readonly [Each in Extract<Edit, { type: string }> as Each['type']]?: StandardSchema<
    Each extends { payload: infer Payload } ? Payload : unknown
  >
} & { readonly [type: string]: StandardSchema | undefined }

export interface ServeSliceOptions<Slice extends AnySlice = AnySlice, User = unknown> {
  /** The slice that the clients have too. Its `name` is the documents' name in the store. */
  slice: Slice
  /** Where documents are kept. Default: this process's memory. */
  store?: DocumentStore
  /** Whether a client may open a document. Asked at each opening, resume and recheck. Default no. */
  canRead?: (client: Client<User>, key: string) => Answer
  /** Whether an edit may apply to this state. It may throw a `ClientError`. Default no. */
  canEdit?: (
    client: Client<User>,
    key: string,
    action: EditOf<Slice>,
    state: StateOf<Slice>,
  ) => Answer
  /** A Standard Schema for the payload of each action type. Default: payloads are not checked. */
  schemas?: SchemasOf<EditOf<Slice>>
  /** Gives the action to apply in place of a client's, after `canEdit`. Default: the same one. */
  prepare?: (
    action: EditOf<Slice>,
    context: { client: Client<User>; key: string },
  ) => UnknownAction | Promise<UnknownAction>
  /** The version of the state's shape. Default 1. */
  version?: number
  /** Brings a state that was stored at an older version up to `version`. Default: that fails. */
  migrate?: (state: unknown, from: number) => StateOf<Slice>
  /** The largest state, in bytes of JSON. Default 8 MiB, and 24 MiB at most. */
  maxBytes?: number
}

export interface Settings {
  readonly name: string
  readonly reducer: (state: unknown, action: UnknownAction) => unknown
  readonly types: ReadonlySet<string>
  readonly initial: Json
  readonly store: DocumentStore
  readonly canRead: (client: Client, key: string) => unknown
  readonly canEdit: (client: Client, key: string, action: UnknownAction, state: unknown) => unknown
  readonly schemas: ReadonlyMap<string, StandardSchema | undefined>
  readonly prepare?: (action: UnknownAction, context: { client: Client; key: string }) => unknown
  readonly version: number
  readonly migrate: (state: unknown, from: number) => unknown
  readonly maxBytes: number
}

const MiB = 2 ** 20
const CALLBACKS = ['canRead', 'canEdit', 'prepare', 'migrate'] as const
const NAMES = ['slice', 'store', 'schemas', 'version', 'maxBytes', ...CALLBACKS]

function check(isRight: unknown, rule: string): void {
  if (!isRight) throw new TypeError(`serveSlice: ${rule}`)
}

function cannotMigrate(): never {
  throw new Error('serveSlice has a version, but no migrate option')
}

export function resolveOptions(options: ServeSliceOptions, warn: (text: string) => void): Settings {
  checkOptionNames('serveSlice', options, NAMES)
  const { slice, store, schemas = {}, version = 1, maxBytes = 8 * MiB } = options
  check(typeof slice?.getInitialState === 'function', 'slice must be the result of createSlice()')
  for (const name of CALLBACKS) {
    check(['undefined', 'function'].includes(typeof options[name]), `${name} must be a function`)
  }
  const isStore = typeof store?.load === 'function' && typeof store.save === 'function'
  check(store === undefined || isStore, 'store must have load and save')
  check(Number.isSafeInteger(version) && version >= 0, 'version must be a whole number')
  // A whole document must fit in the largest message that a client reads.
  const fits = typeof maxBytes === 'number' && maxBytes > 0 && maxBytes <= 24 * MiB
  check(fits, 'maxBytes must be above 0, and 24 MiB at most')

  const creators = Object.values(slice.actions) as { type?: string }[]
  const types = new Set(creators.flatMap(({ type }) => type ?? []))
  check(isRecord(schemas), 'schemas must be an object, with action types as its keys')
  for (const [type, schema] of Object.entries(schemas)) {
    check(types.has(type), `schemas has ${type}, but the slice has only ${[...types].join(', ')}`)
    const isSchema = typeof schema?.['~standard']?.validate === 'function'
    check(isSchema, `the schema for ${type} must be a Standard Schema, such as one from zod`)
  }

  const { name } = slice
  if (!store) warn(`serveSlice has no store, so "${name}" is lost when this process ends`)
  const closed = (option: string) => (): boolean => {
    warn(`serveSlice has no ${option} option for "${name}", so every client is refused`)
    return false
  }
  return {
    name,
    reducer: slice.reducer as Settings['reducer'],
    types,
    initial: toJson(slice.getInitialState()),
    store: store ?? memoryStore(),
    canRead: options.canRead ?? closed('canRead'),
    canEdit: (options.canEdit as Settings['canEdit'] | undefined) ?? closed('canEdit'),
    schemas: new Map(Object.entries(schemas)),
    prepare: options.prepare as Settings['prepare'],
    version,
    migrate: options.migrate ?? cannotMigrate,
    maxBytes,
  }
}
