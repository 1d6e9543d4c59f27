// What the page and the server agree on, besides the slice.
import { z } from 'zod'
import {
  cardAdded,
  cardMoved,
  cardRemoved,
  cardRenamed,
  type ColumnId,
  COLUMNS,
} from './boardSlice'

export const SOCKET_PATH = '/socket'
export const MAX_TITLE = 200

/** The key of the one document, and the name of the room for presence. */
export const BOARD = 'main'

export const columns: Record<ColumnId, { name: string; limit?: number }> = {
  todo: { name: 'To do' },
  doing: { name: 'Doing', limit: 3 },
  done: { name: 'Done' },
}

export interface Visitor {
  id: string
  name: string
  hue: number
}

const id = z.string().regex(/^[\w-]{1,32}$/, 'That is no card id')
const column = z.enum(COLUMNS, 'There is no such column')
const title = z
  .string()
  .trim()
  .min(1, 'A card needs a title')
  .max(MAX_TITLE, `A title has at most ${MAX_TITLE} characters`)

export const schemas = {
  [cardAdded.type]: z.object({ id, title, to: column }),
  [cardRenamed.type]: z.object({ id, title }),
  [cardMoved.type]: z.object({ id, to: column, before: id.nullable() }),
  [cardRemoved.type]: z.object({ id }),
}

/** What a page tells the others about itself. */
export const Activity = z.object({
  /** Within a column, so that it fits any window: `x` is a share of the width, and `y` is in px. */
  cursor: z.object({ column, x: z.number().min(0).max(1), y: z.number().min(0) }).nullable(),
  /** The card that has the focus. */
  card: id.nullable(),
})
export type Activity = z.infer<typeof Activity>
