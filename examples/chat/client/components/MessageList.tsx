import { useRef, useState } from 'react'
import { useReaction, useRequest } from 'rtk-reflex/react'
import { messagePosted, type RoomName } from '../../contract'
import { fetchHistory } from '../socket'
import { useAppSelector } from '../store'
import { MessageRow, UnsentRow } from './MessageRow'

function Earlier({ room, before }: { room: RoomName; before: number }) {
  const [load, { status, error }] = useRequest(fetchHistory)
  return (
    <p className="aside">
      <button onClick={() => void load({ room, before })}>
        {status === 'pending' ? 'Loading…' : 'Show earlier messages'}
      </button>
      <span role="alert" className="error">
        {error?.message}
      </span>
    </p>
  )
}

export function MessageList({ room }: { room: RoomName }) {
  const { messages, history } = useAppSelector((state) => state.chat.rooms[room])
  const unsent = useAppSelector((state) => state.chat.unsent).filter((post) => post.room === room)
  const firstSeq = messages[0]?.seq ?? 1
  const isEmpty = messages.length + unsent.length === 0

  // Whoever has scrolled up stays there as messages arrive, until they write one.
  const scroller = useRef<HTMLElement>(null)
  const [isScrolledUp, setScrolledUp] = useState(false)
  useReaction({
    actionCreator: messagePosted,
    effect() {
      scroller.current?.scrollTo({ top: 0 })
      setScrolledUp(false)
    },
  })

  return (
    <section
      ref={scroller}
      className={isScrolledUp ? 'scroller scrolled-up' : 'scroller'}
      onScroll={(event) => setScrolledUp(event.currentTarget.scrollTop < -1)}
      aria-label="Messages"
      tabIndex={0}
    >
      <div>
        {history === 'loaded' && firstSeq > 1 && <Earlier room={room} before={firstSeq} />}
        {/* Silent while the history loads, so that only new messages are read out. */}
        <div role="log" aria-live={history === 'loaded' ? 'polite' : 'off'}>
          <ol>
            {messages.map((message) => (
              <MessageRow key={message.seq} message={message} />
            ))}
          </ol>
        </div>
        <ol aria-label="Unsent messages">
          {unsent.map((post) => (
            <UnsentRow key={post.id} post={post} />
          ))}
        </ol>
        <p role="status" className="aside">
          {history === 'needed' && 'Loading messages…'}
          {history === 'failed' && 'The messages could not be loaded. Trying again…'}
          {history === 'loaded' && isEmpty && 'No messages yet. Write the first.'}
        </p>
      </div>
    </section>
  )
}
