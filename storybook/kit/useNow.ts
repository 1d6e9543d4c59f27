import { useEffect, useState } from 'react'

/** `Date.now()`. While `isTicking`, the component renders again every `interval` ms. */
export function useNow(isTicking: boolean, interval = 100): number {
  const [, setTicks] = useState(0)
  useEffect(() => {
    if (!isTicking) return
    const timer = setInterval(() => setTicks((ticks) => ticks + 1), interval)
    return () => clearInterval(timer)
  }, [isTicking, interval])
  return Date.now()
}
