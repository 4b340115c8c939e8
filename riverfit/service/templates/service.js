// Every page works without this. It adds dropping files, a word while the server works, and a smoother progress bar.
const drop = document.querySelector(".drop");
if (drop) {
  const input = drop.querySelector("input");
  const weigh = () => {
    const megabytes = [...input.files].reduce((sum, file) => sum + file.size, 0) / 1e6;
    input.setCustomValidity(megabytes > input.dataset.most ? `The files may have ${input.dataset.most} MB in all.` : "");
  };
  input.addEventListener("change", weigh);
  for (const kind of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(kind, (event) => {
      event.preventDefault();
      drop.classList.toggle("over", kind === "dragover");
      if (kind === "drop" && event.dataTransfer.files.length) {
        input.files = event.dataTransfer.files;
        weigh();
        input.form.requestSubmit();
      }
    });
  }
}

for (const form of document.querySelectorAll("form[data-busy]")) {
  const status = form.querySelector("[role=status]");
  form.addEventListener("submit", (event) => {
    if (status.textContent) event.preventDefault();
    status.textContent = form.dataset.busy;
  });
  addEventListener("pageshow", () => (status.textContent = ""));
}

async function watch() {
  const part = (page, id) => page.getElementById(id);
  try {
    const page = new DOMParser().parseFromString(await (await fetch(location.pathname)).text(), "text/html");
    if (!part(page, "watched")) return location.reload();
    part(document, "share").value = part(page, "share").value;
    for (const id of ["stage", "message"]) {
      if (part(document, id).textContent !== part(page, id).textContent) part(document, id).textContent = part(page, id).textContent;
    }
  } catch {
    part(document, "message").textContent = "The server does not answer. The fit will go on when it is started again.";
  }
  setTimeout(watch, 1000);
}
if (document.getElementById("watched")) setTimeout(watch, 1000);
