// The slice that every contender shares, and what they all need to be watched.
import { createHash } from 'node:crypto'
import { createSlice } from '@reduxjs/toolkit'
import { range } from '../../harness/tools.js'

export const KEY = 'board'

export const idOf = (index) => `card-${index}`

/** In the shape of `createEntityAdapter`. Votes commute, since Logux orders them by its own clock. */
export function createBoard(entities) {
  const ids = range(entities).map(idOf)
  const cardOf = (id) => ({ id, title: 'The quick brown fox jumps', column: 'todo', votes: 0 })
  return createSlice({
    name: 'board',
    initialState: {
      ids,
      entities: Object.fromEntries(ids.map((id) => [id, cardOf(id)])),
      votes: 0,
    },
    reducers: {
      voted(state, { payload: id }) {
        state.entities[id].votes++
        state.votes++
      },
      /** Safe to repeat, since Logux's store now and then replays an action that it has just applied. */
      reached(state, { payload: { id, votes } }) {
        const more = Math.max(0, votes - state.entities[id].votes)
        state.entities[id].votes += more
        state.votes += more
      },
    },
  })
}

export const digestOf = (state) => createHash('sha1').update(JSON.stringify(state)).digest('hex')

/** The digest of a board on which that many votes have gone to each card in turn. */
export function digestAfter(votes, entities) {
  const board = structuredClone(createBoard(entities).getInitialState())
  for (let vote = 0; vote < votes; vote++) board.entities[idOf(vote % entities)].votes++
  return digestOf({ ...board, votes })
}

/** Gives a function that waits until a store's board passes a test. */
export const watcher = (subscribe, read) => {
  const waiting = new Map()
  function check() {
    for (const [test, resolve] of waiting) {
      const board = read()
      if (board && test(board)) resolve(waiting.delete(test))
    }
  }
  subscribe(check)
  return (test) =>
    new Promise((resolve) => {
      waiting.set(test, resolve)
      check()
    })
}
