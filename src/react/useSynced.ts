import type { ThunkDispatch, UnknownAction } from '@reduxjs/toolkit'
import { useCallback, useMemo, useState } from 'react'
import { shallowEqual, useDispatch, useSelector, useStore } from 'react-redux'
import type { EditResult, SyncedSlice } from '../listeners/sync/createSyncedSlice'
import { IDLE, type SyncedDocument } from '../slices/sync'
import { useHold } from './useHold'
import { useIsHydrated } from './useIsHydrated'

export interface SyncedView<Data, Action> extends Readonly<SyncedDocument<Data>> {
  /** Edits this document. It stays the same for as long as the key does. */
  readonly edit: (action: Action) => Promise<EditResult>
}

type Field = 'status' | 'pending' | 'error'

const LOADING: SyncedDocument<never> = { ...IDLE, status: 'loading' }

/**
 * Keeps a document open while the component is mounted. Without a key it opens nothing. With
 * `select`, `data` is that part, and the component renders when it changes or a field that it reads does.
 */
export function useSynced<State, Action, Path extends string, Data = State>(
  synced: SyncedSlice<State, Action, Path>,
  key: string | false | null | undefined,
  select?: (data: State) => Data,
): SyncedView<Data, Action> {
  const dispatch = useDispatch<ThunkDispatch<unknown, unknown, UnknownAction>>()
  const store = useStore()
  const isHydrated = useIsHydrated()
  const [read] = useState(() => new Set<Field>())
  const hasKey = typeof key === 'string'
  useHold(
    useMemo(
      () => (hasKey ? ([synced.open(key), synced.close(key)] as const) : undefined),
      [synced, key, hasKey],
    ),
  )

  function documentIn(state: unknown): SyncedDocument<State> {
    if (!hasKey) return IDLE
    // A server renders it loading, and the browser may have it before it hydrates.
    const document = isHydrated ? synced.selectors.selectDocument(state as never, key) : IDLE
    return document === IDLE ? LOADING : document
  }

  const selected = useSelector(
    (state) => {
      const document = documentIn(state)
      const { data } = document
      return (
        select && data !== undefined ? { ...document, data: select(data) } : document
      ) as SyncedDocument<Data>
    },
    (a, b) =>
      select
        ? isSamePart(a.data, b.data) && [...read].every((field) => a[field] === b[field])
        : a === b,
  )
  const edit = useCallback(
    (action: Action) => dispatch(synced.edit(key as string, action)),
    [dispatch, synced, key],
  )
  if (!select) return { ...selected, edit }

  // From the store, since `selected` is not renewed for a field that had not been read.
  function field<Name extends Field>(name: Name): SyncedDocument[Name] {
    read.add(name)
    return documentIn(store.getState())[name]
  }
  return {
    data: selected.data,
    edit,
    get status() {
      return field('status')
    },
    get pending() {
      return field('pending')
    },
    get error() {
      return field('error')
    },
  }
}

/** A list or a record that `select` makes anew is the same if its items are. A Set or a Date has none to compare. */
const isSamePart = (a: unknown, b: unknown): boolean =>
  Object.is(a, b) ||
  (isPlain(a) && isPlain(b) && shallowEqual(a, b) && shallowEqual(Object.keys(a), Object.keys(b)))

const isPlain = (value: unknown): value is object =>
  Array.isArray(value) || (!!value && Object.getPrototypeOf(value) === Object.prototype)
