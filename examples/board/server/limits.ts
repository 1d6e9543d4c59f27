import type { Action } from '@reduxjs/toolkit'
import { ClientError } from 'rtk-reflex/server'
import { type Board, boardSlice, COLUMNS } from '../boardSlice'
import { columns } from '../contract'

/** Refuses an edit that would overfill a column. The page does not check, so that you can see it. */
export function checkLimits(board: Board, action: Action): true {
  const next = boardSlice.reducer(board, action)
  for (const column of COLUMNS) {
    const { name, limit = Infinity } = columns[column]
    // A column that is over a lowered limit may still be put in order, or emptied.
    if (next.columns[column].length > Math.max(limit, board.columns[column].length)) {
      throw new ClientError(`${name} has room for ${limit} cards`, 'column-full')
    }
  }
  return true
}
