import { join } from 'node:path'
import type { HistoryQuery, Message, Post, RoomName, User } from '../contract'
import { openLog } from './log'

export interface Messages {
  /** Stores a post. One that its author has sent before gives the message that it became then. */
  save: (post: Post, author: User) => Message
  history: (query: HistoryQuery) => Message[]
}

const PAGE = 50

export function openMessages(folder: string): Messages {
  const byRoom = new Map<RoomName, Message[]>()
  const byKey = new Map<string, Message>()
  const keyOf = (authorId: string, postId: string) => `${authorId}/${postId}`

  const log = openLog<Omit<Message, 'seq'>>(join(folder, 'messages.jsonl'), (record) => {
    const key = keyOf(record.author.id, record.id)
    if (byKey.has(key)) return
    const list = byRoom.get(record.room) ?? []
    const message = { ...record, seq: list.length + 1 }
    list.push(message)
    byRoom.set(record.room, list)
    byKey.set(key, message)
  })

  return {
    save(post, { id, name }) {
      const key = keyOf(id, post.id)
      if (!byKey.has(key)) log.append({ ...post, author: { id, name }, at: Date.now() })
      return byKey.get(key)!
    },
    history({ room, before = Infinity }) {
      log.catchUp()
      const list = byRoom.get(room) ?? []
      const end = Math.min(before - 1, list.length)
      return list.slice(Math.max(0, end - PAGE), end)
    },
  }
}
