import { nanoid } from '@reduxjs/toolkit'
import { type SubmitEvent, useState } from 'react'
import { MAX_TEXT, messagePosted, type RoomName } from '../../contract'
import { useAppDispatch } from '../store'
import { Typing } from './Typing'

export function Composer({ room }: { room: RoomName }) {
  const dispatch = useAppDispatch()
  const [text, setText] = useState('')

  function submit(event: SubmitEvent) {
    event.preventDefault()
    if (!text.trim()) return
    // There is no need to look at the connection: while it is down, the action waits in a queue.
    dispatch(messagePosted({ id: nanoid(), room, text }))
    setText('')
  }

  return (
    <>
      <Typing room={room} draft={text} />
      <form className="composer" onSubmit={submit}>
        <input
          aria-label={`Message #${room}`}
          placeholder={`Message #${room}`}
          value={text}
          onChange={(event) => setText(event.target.value)}
          maxLength={MAX_TEXT}
          autoComplete="off"
          enterKeyHint="send"
          // On a phone this would cover the room with the keyboard.
          autoFocus={!matchMedia('(pointer: coarse)').matches}
        />
        <button className="primary">Send</button>
      </form>
    </>
  )
}
