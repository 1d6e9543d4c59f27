import { useState } from 'react'

const KINDS = ['plain', 'comment', 'string', 'keyword', 'call']
const TOKEN =
  /(\/\/.*|\/\*[^]*?\*\/)|('[^'\n]*'|"[^"\n]*"|`[^`]*`)|\b(import|export|from(?= ')|const|let|function|return|async|await|if|else|for(?= \()|while(?= \()|throw|new|type(?= \w)|interface)\b|(\b\w+(?=\())/

/** `split` yields the text before each match, and then the match under whichever group it fits. */
const highlight = (text: string) =>
  text.split(TOKEN).map(
    (part, index) =>
      part && (
        <span key={index} className={KINDS[index % KINDS.length]}>
          {part}
        </span>
      ),
  )

export function Code({ files }: { files: { name: string; text: string }[] }) {
  const [chosen, choose] = useState(0)
  const { name, text } = files[chosen]!
  return (
    <section aria-label="Code" className="code">
      <div role="group" aria-label="Files">
        {files.map((file, index) => (
          <button key={file.name} aria-pressed={index === chosen} onClick={() => choose(index)}>
            {file.name}
          </button>
        ))}
      </div>
      <pre key={name} role="group" aria-label={`Source of ${name}`} tabIndex={0}>
        <code>{highlight(text)}</code>
      </pre>
    </section>
  )
}
