// An ordinary slice. The page and the server both run it, and nothing in it knows of either.
import { createSlice, type PayloadAction } from '@reduxjs/toolkit'

export const COLUMNS = ['todo', 'doing', 'done'] as const
export type ColumnId = (typeof COLUMNS)[number]

export interface Card {
  id: string
  title: string
}

export interface Board {
  cards: Record<string, Card>
  /** The ids of each column's cards, from the top. */
  columns: Record<ColumnId, string[]>
}

/** `before` names a card and no position, so a move keeps its meaning after other people's edits. */
export interface Move {
  id: string
  to: ColumnId
  before: string | null
}

const initialState: Board = {
  cards: {
    drag: { id: 'drag', title: 'Drag a card to another column' },
    keys: { id: 'keys', title: 'Select a card and press the arrow keys' },
    limit: { id: 'limit', title: 'Put a fourth card in Doing' },
    tabs: { id: 'tabs', title: 'Open this page in a second window' },
    outage: { id: 'outage', title: 'Edit during an outage, then reload' },
    start: { id: 'start', title: 'Start the server' },
  },
  columns: { todo: ['drag', 'keys', 'limit'], doing: ['tabs', 'outage'], done: ['start'] },
}

export const columnOf = (board: Board, id: string): ColumnId | undefined =>
  COLUMNS.find((column) => board.columns[column].includes(id))

/** Takes a card out of its column, and says whether it was in one. */
function lift(board: Board, id: string): boolean {
  const column = columnOf(board, id)
  if (column) board.columns[column].splice(board.columns[column].indexOf(id), 1)
  return !!column
}

// Someone else may have removed a card by the time an edit to it applies. The edit then does nothing.
export const boardSlice = createSlice({
  name: 'board',
  initialState,
  reducers: {
    cardAdded(board, { payload: { id, title, to } }: PayloadAction<Card & { to: ColumnId }>) {
      if (id in board.cards) return
      board.cards[id] = { id, title }
      board.columns[to].push(id)
    },
    cardRenamed(board, { payload: { id, title } }: PayloadAction<Card>) {
      if (columnOf(board, id)) board.cards[id]!.title = title
    },
    cardMoved(board, { payload: { id, to, before } }: PayloadAction<Move>) {
      if (id === before || !lift(board, id)) return
      const ids = board.columns[to]
      const index = ids.findIndex((other) => other === before)
      ids.splice(index < 0 ? ids.length : index, 0, id)
    },
    cardRemoved(board, { payload: { id } }: PayloadAction<{ id: string }>) {
      if (lift(board, id)) delete board.cards[id]
    },
  },
})

export const { cardAdded, cardRenamed, cardMoved, cardRemoved } = boardSlice.actions
