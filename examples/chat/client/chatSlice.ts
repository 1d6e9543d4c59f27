import { createSlice, type PayloadAction } from '@reduxjs/toolkit'
import { isRoom, type Message, messageAdded, messagePosted, type Post, RoomName } from '../contract'
import { auth, fetchHistory, socket } from './socket'

interface RoomState {
  /** In order of `seq`. */
  messages: Message[]
  /** `loaded` means that nothing is missing after the first of `messages`. */
  history: 'needed' | 'loaded' | 'failed'
  unread: number
}

/** A post of this page's that the server has not confirmed. Without an `error` it is on its way. */
export type Unsent = Post & { error?: string }

interface ChatState {
  /** The room on screen. */
  current: RoomName | null
  rooms: Record<RoomName, RoomState>
  unsent: Unsent[]
}

const emptyRoom: RoomState = { messages: [], history: 'needed', unread: 0 }

const initialState: ChatState = {
  current: null,
  rooms: Object.fromEntries(
    RoomName.options.map((room) => [room, emptyRoom]),
  ) as ChatState['rooms'],
  unsent: [],
}

function forget(state: ChatState, id: string): void {
  state.unsent = state.unsent.filter((post) => post.id !== id)
}

/** History and live messages may overlap and come in any order. `seq` sorts that out. */
function add(state: ChatState, message: Message): boolean {
  const { messages } = state.rooms[message.room]
  const before = messages.findLastIndex(({ seq }) => seq <= message.seq)
  forget(state, message.id)
  if (messages[before]?.seq === message.seq) return false
  messages.splice(before + 1, 0, message)
  return true
}

/** Drops what lies beyond a gap before `seq`. "Show earlier messages" brings it back, with the rest. */
function closeGap({ messages }: RoomState, seq: number): void {
  const start = messages.findLastIndex(
    (message, index) => message.seq <= seq && messages[index - 1]?.seq !== message.seq - 1,
  )
  messages.splice(0, start)
}

export const chatSlice = createSlice({
  name: 'chat',
  initialState,
  reducers: {
    roomShown(state, { payload: room }: PayloadAction<RoomName | null>) {
      state.current = room
      if (room) state.rooms[room].unread = 0
    },
    postDiscarded: (state, { payload: id }: PayloadAction<string>) => forget(state, id),
  },
  extraReducers: (builder) =>
    builder
      .addCase(messagePosted, (state, { payload: post }) => {
        forget(state, post.id)
        state.unsent.push(post)
      })
      .addCase(socket.actions.sendFailed, (state, { payload: { action, message } }) => {
        if (!messagePosted.match(action)) return
        const post = state.unsent.find(({ id }) => id === action.payload.id)
        if (post) post.error = message
      })
      .addCase(messageAdded, (state, { payload: message }) => {
        const isNew = add(state, message)
        if (isNew && message.room !== state.current) state.rooms[message.room].unread++
      })
      .addCase(fetchHistory.fulfilled, (state, { payload: page, meta: { arg } }) => {
        for (const message of page) add(state, message)
        if (arg.before) return
        state.rooms[arg.room].history = 'loaded'
        closeGap(state.rooms[arg.room], page[0]?.seq ?? 0)
      })
      .addCase(fetchHistory.rejected, (state, { meta: { arg, aborted } }) => {
        if (!arg.before && !aborted) state.rooms[arg.room].history = 'failed'
      })
      // The server could not replay what this page missed, as after a restart.
      .addCase(socket.actions.reset, (state, { payload }) => {
        for (const room of payload.rooms.filter(isRoom)) state.rooms[room].history = 'needed'
      })
      .addCase(auth.logout, () => initialState),
})

export const { roomShown, postDiscarded } = chatSlice.actions
