// Everything that the page and the server agree on. Both import this file.
import { createAction } from '@reduxjs/toolkit'
import { z } from 'zod'

export const SOCKET_PATH = '/socket'
export const MAX_TEXT = 2000
export const MIN_PASSWORD = 8

export type Role = 'admin' | 'member'

export interface User {
  id: string
  name: string
  role: Role
}

/** A user as a token vouches for them, until a time in ms. */
export type Login = User & { expiresAt: number }

/** What everyone may know of a user. */
export const Author = z.object({ id: z.string(), name: z.string() })
export type Author = z.infer<typeof Author>

/** A room without messages. Everyone who is logged in is present in it. */
export const ONLINE = 'online'

/** What a page tells the others in a room about itself. */
export const Activity = z.object({ typing: z.boolean().optional() })
export type Activity = z.infer<typeof Activity>

export const RoomName = z.enum(['general', 'random', 'staff'], 'There is no such room')
export type RoomName = z.infer<typeof RoomName>

export const rooms: Record<RoomName, { topic: string; role?: Role }> = {
  general: { topic: 'Say hello' },
  random: { topic: 'Everything else' },
  staff: { topic: 'For the admin only', role: 'admin' },
}

export const isRoom = (name: unknown): name is RoomName => RoomName.safeParse(name).success

export const mayEnter = (user: User | null | undefined, room: string): boolean =>
  !!user && isRoom(room) && [undefined, user.role].includes(rooms[room].role)

export const Credentials = z.object({
  name: z
    .string()
    .trim()
    .normalize()
    .regex(/^[\p{L}\p{M}\p{N}._-]{2,24}$/u, 'A name is 2 to 24 letters or digits, with no spaces'),
  password: z
    .string()
    .min(MIN_PASSWORD, `A password has at least ${MIN_PASSWORD} characters`)
    .max(200, 'A password has at most 200 characters'),
})
export type Credentials = z.infer<typeof Credentials>

/** The page picks the `id`, so that a post which is sent again is still one message. */
export const Post = z.object({
  id: z.nanoid(),
  room: RoomName,
  text: z
    .string()
    .trim()
    .min(1, 'A message cannot be empty')
    .max(MAX_TEXT, `A message has at most ${MAX_TEXT} characters`),
})
export type Post = z.infer<typeof Post>

/** A post that the server has stored. `seq` counts a room's messages from 1. */
export const Message = Post.extend({
  seq: z.int().positive(),
  author: Author,
  at: z.number(),
})
export type Message = z.infer<typeof Message>

/** Asks for the newest messages of a room, or for those just before a `seq`. */
export const HistoryQuery = z.object({ room: RoomName, before: z.int().positive().optional() })
export type HistoryQuery = z.infer<typeof HistoryQuery>

/** From the page. */
export const messagePosted = createAction<Post>('chat/messagePosted')
/** From the page, as a request. The reply is a list of messages, oldest first. */
export const historyRequested = createAction<HistoryQuery>('chat/historyRequested')
/** From the server, to everyone in the room. */
export const messageAdded = createAction<Message>('chat/messageAdded')
