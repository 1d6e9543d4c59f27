import { createSlice } from '@reduxjs/toolkit'

export const emptyJournal = () => ({ log: [] as string[], checksum: 0, cards: {}, dice: 0 })

/** No two lines commute: each changes the checksum by its place, and moves a card to the end. */
export function write(state: ReturnType<typeof emptyJournal>, line: string) {
  state.log.push(line)
  for (const letter of line) state.checksum = (state.checksum * 31 + letter.charCodeAt(0)) % 999_983
  const card = `\0card ${state.checksum % 7}`
  delete state.cards[card]
  state.cards[card] = line
}

export const journal = createSlice({
  name: 'journal',
  initialState: emptyJournal,
  reducers: {
    wrote(state, { payload }) {
      write(state, payload)
      // Every process comes to another result.
      state.dice = Math.random()
    },
  },
})
export const { wrote } = journal.actions

/** A line is a writer's letter and a number. The server refuses one in ten. */
export const isAllowed = (line: string) => !line.endsWith('7')
