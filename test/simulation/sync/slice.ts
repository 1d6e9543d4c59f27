import { createSlice } from '@reduxjs/toolkit'

export const USERS = ['ann', 'bob']
export const KEYS = ['a', 'b']
export const privateKey = (user: string) => `only/${user}`

/** One name sorts as a number, and one is special to objects. */
export const NAMES = ['p', 'q', 'r', 's', '7', 'constructor']

export interface Board {
  /** The id of every edit, in the order of their effects. */
  log: number[]
  cards: Record<string, { id: string; text: string; by?: string }>
  columns: { id: string; weight: number }[][]
  /** Depends on the order of all edits. */
  hash: number
  stamp: number[]
}

const initialState: Board = { log: [], cards: {}, columns: [[], []], hash: 0, stamp: [] }

function takeOut(state: Board, name: string) {
  state.columns = state.columns.map((column) => column.filter(({ id }) => id !== name))
}

const changes = {
  put(state: Board, { name, text, by }) {
    state.cards = { ...state.cards, [name]: { id: name, text, ...(by && { by }) } }
  },
  remove(state: Board, { name }) {
    delete state.cards[name]
    takeOut(state, name)
  },
  move(state: Board, { name, to }) {
    takeOut(state, name)
    state.columns[to % 2].splice(to >> 1, 0, { id: name, weight: state.hash })
  },
  /** Changes nothing but the order of keys. */
  reverse(state: Board) {
    state.cards = Object.fromEntries(Object.entries(state.cards).reverse())
  },
  stamp(state: Board) {
    state.stamp = [Date.now(), Math.random()]
  },
  /** Throws if the card has gone. */
  append(state: Board, { name }) {
    if (!Object.hasOwn(state.cards, name)) throw new RangeError('No such card')
    state.cards[name].text += '+'
  },
}

export const KINDS = Object.keys(changes)

/** Last week's slice has the same actions, and does something else for most of them. */
function createBoard(isOld: boolean) {
  const reducerOf = (kind: string) => (state: Board, action) => {
    const change = isOld && ['move', 'reverse'].includes(kind) ? changes.put : changes[kind]
    change(state, action.payload)
    state.log.push(action.payload.id)
    state.hash = (state.hash * (isOld ? 17 : 31) + action.payload.id) % 1_000_003
  }
  const reducers = Object.fromEntries(KINDS.map((kind) => [kind, reducerOf(kind)]))
  return createSlice({ name: 'board', initialState, reducers })
}

export const board = createBoard(false)
export const lastWeeksBoard = createBoard(true)
