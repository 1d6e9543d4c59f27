import { useState } from 'react'
import { useSocket, useSynced } from 'rtk-reflex/react'
import { Badge, Panel } from '../../kit/widgets'
import { seats } from './slice'
import { shows, socket } from './store'

const SEATS = ['A1', 'A2', 'A3', 'B1', 'B2', 'B3']
const { booked, freed } = seats.actions

export function Seats({ name }: { name: string }) {
  useSocket(socket)
  const { data, status, pending, edit } = useSynced(shows, 'tonight')
  const [refusal, setRefusal] = useState('')

  async function toggle(seat: string) {
    const change = data?.[seat] === name ? freed : booked
    setRefusal('')
    const { error } = await edit(change({ seat, name }))
    if (error) setRefusal(`Refused: ${error.message}`)
  }

  return (
    <Panel title={name}>
      <div className="row">
        <Badge label="Status" status={status} />
        <output aria-label="Pending">{pending} pending</output>
      </div>
      <div className="seats">
        {SEATS.map((seat) => (
          <button
            key={seat}
            aria-pressed={data?.[seat] === name}
            data-taken={!!data?.[seat]}
            onClick={() => void toggle(seat)}
          >
            <b>{seat}</b> {data ? (data[seat] ?? 'free') : '…'}
          </button>
        ))}
      </div>
      <p role="alert" className="notice error">
        {refusal}
      </p>
    </Panel>
  )
}
