// `require` could give a second copy of msw, whose handlers the app's copy does not know.
const [msw] = await Promise.allSettled([import('msw')])

export function loadMsw() {
  if (msw.status === 'rejected') throw msw.reason
  return msw.value
}
