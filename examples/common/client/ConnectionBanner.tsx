import { useEffect, useState } from 'react'
import type { Socket } from 'rtk-reflex'
import { useConnection, useSocket } from 'rtk-reflex/react'

function Countdown({ until }: { until: number }) {
  const [now, setNow] = useState(Date.now)
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 250)
    return () => clearInterval(timer)
  }, [])
  return <>Retrying in {Math.max(1, Math.ceil((until - now) / 1000))} s</>
}

export function ConnectionBanner({ socket }: { socket: Socket }) {
  const { status, nextRetryAt, error } = useConnection(socket)
  const { reconnect } = useSocket(socket)
  const isDown = status === 'reconnecting' || status === 'failed'

  // The live region is always there, and the countdown is outside it: a screen reader says each
  // change of status once, and does not count along.
  return (
    <section className={isDown ? 'banner' : 'visually-hidden'} aria-label="Connection">
      <strong role="status">
        {status === 'open' && 'Connected.'}
        {status === 'reconnecting' && 'No connection.'}
        {status === 'failed' && `Disconnected: ${error?.message}`}
      </strong>
      {status === 'reconnecting' && (
        <span role="timer">
          {nextRetryAt ? <Countdown key={nextRetryAt} until={nextRetryAt} /> : 'Retrying…'}
        </span>
      )}
      {isDown && <button onClick={reconnect}>Retry now</button>}
    </section>
  )
}
