import { type Board, columnOf, COLUMNS, type Move } from '../boardSlice'
import { columns } from '../contract'

export const DIRECTIONS = ['left', 'up', 'down', 'right'] as const
export type Direction = (typeof DIRECTIONS)[number]

/** The move that takes a card one step, and where that is in words. At an edge there is none. */
export function stepOf(
  board: Board,
  id: string,
  direction: Direction,
): { move: Move; place: string } | undefined {
  const from = columnOf(board, id)!
  const to = COLUMNS[COLUMNS.indexOf(from) + { left: -1, up: 0, down: 0, right: 1 }[direction]]
  if (!to) return undefined
  const others = board.columns[to].filter((other) => other !== id)
  const row = board.columns[from].indexOf(id)
  const wanted = row + { left: 0, up: -1, down: 1, right: 0 }[direction]
  const index = Math.max(0, Math.min(wanted, others.length))
  if (to === from && index === row) return undefined
  return {
    move: { id, to, before: others[index] ?? null },
    place: `${columns[to].name}, ${index + 1} of ${others.length + 1}`,
  }
}
